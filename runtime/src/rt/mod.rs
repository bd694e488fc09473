//! What generated code calls. None of it is a stable interface.
//!
//! A standalone kernel embeds, as text, the items of these modules that it reaches by name. So they
//! name each other through `super`, use nothing but `core`, and build in the 2021 and 2024 editions.
//! Inside a macro too, each function that can be left out starts its own line with `fn`.
#![allow(missing_docs)]

pub mod across;
pub mod bias;
pub mod big;
pub mod combine;
pub mod convolve;
pub mod cpu;
pub mod drive;
pub mod ffi;
pub mod filter;
pub mod lanes;
pub mod lookup;
pub mod math;
pub mod native;
pub mod nested;
pub mod network;
pub mod newton;
pub mod paired;
pub mod precise;
pub mod quick;
pub mod row;
pub mod spline;
pub mod table;
pub mod twice;
mod view;
pub mod wide;

use num_complex::Complex;

pub use crate::{c_function, rows_view};

/// The name and text of each module that a standalone kernel may embed.
pub const SOURCES: &[(&str, &str)] = &[
    ("lanes", include_str!("lanes.rs")),
    ("row", include_str!("row.rs")),
    ("nested", include_str!("nested.rs")),
    ("drive", include_str!("drive.rs")),
    ("native", include_str!("native.rs")),
    ("cpu", include_str!("cpu.rs")),
    ("twice", include_str!("twice.rs")),
    ("view", include_str!("view.rs")),
    ("ffi", include_str!("ffi.rs")),
    ("math", include_str!("math.rs")),
    ("table", include_str!("table.rs")),
    ("paired", include_str!("paired.rs")),
    ("combine", include_str!("combine.rs")),
    ("convolve", include_str!("convolve.rs")),
    ("across", include_str!("across.rs")),
    ("wide", include_str!("wide.rs")),
    ("big", include_str!("big.rs")),
    ("precise", include_str!("precise.rs")),
    ("network", include_str!("network.rs")),
    ("filter", include_str!("filter.rs")),
    ("bias", include_str!("bias.rs")),
    ("newton", include_str!("newton.rs")),
    ("quick", include_str!("quick.rs")),
    ("spline", include_str!("spline.rs")),
    ("lookup", include_str!("lookup.rs")),
];

pub fn all_finite(all: &[Complex<f64>]) -> bool {
    // Zero times what is not finite is NaN. With no early exit, the loop runs on vectors.
    let fault = |z: &Complex<f64>| (z.re * 0.0).to_bits() | (z.im * 0.0).to_bits();
    let faults = cpu::on_vectors(
        all.len(),
        #[inline(always)]
        || all.iter().fold(0, |faults, z| faults | fault(z)),
    );
    faults << 1 == 0
}

impl<R: lanes::Real> row::Row<R> for Complex<R> {
    const LEN: usize = 2;
    const ZERO: Self = Self { re: R::ZERO, im: R::ZERO };

    #[inline(always)]
    fn fill(&mut self, first: usize, part: &impl Fn(usize) -> R) {
        *self = Self { re: part(first), im: part(first + 1) };
    }

    #[inline(always)]
    fn all_finite(&self) -> bool {
        self.re.finite() && self.im.finite()
    }
}
