//! What generated code calls. None of it is a stable interface.
//!
//! Standalone kernels embed these modules as text, so they name each other through `super`, use
//! nothing but `core`, and build in the 2021 and 2024 editions.
#![allow(missing_docs)]

pub mod drive;
pub mod lanes;
pub mod math;
pub mod native;
pub mod table;
mod view;
pub mod wide;

pub use crate::rows_view;

/// The name and text of each module that a standalone kernel may embed.
pub const SOURCES: &[(&str, &str)] = &[
    ("lanes", include_str!("lanes.rs")),
    ("drive", include_str!("drive.rs")),
    ("native", include_str!("native.rs")),
    ("view", include_str!("view.rs")),
    ("math", include_str!("math.rs")),
    ("table", include_str!("table.rs")),
    ("wide", include_str!("wide.rs")),
];

impl<R: Copy> drive::Cartesian<R> for num_complex::Complex<R> {
    #[inline(always)]
    fn from_parts([re, im]: [R; 2]) -> Self {
        Self { re, im }
    }

    #[inline(always)]
    fn parts(self) -> [R; 2] {
        [self.re, self.im]
    }
}
