//! Reads parameter structs as arrays, without a copy.

/// Defines `fn rows(&[$params]) -> &[[$real; $count]]` for a `#[repr(C)]` struct that holds
/// `$count` fields of type `$real` and nothing else.
#[doc(hidden)]
#[macro_export]
macro_rules! rows_view {
    ($params:ty, $real:ty, $count:expr) => {
        #[allow(dead_code)]
        #[inline(always)]
        fn rows(params: &[$params]) -> &[[$real; $count]] {
            const { assert!(size_of::<$params>() == size_of::<[$real; $count]>()) };
            const { assert!(align_of::<$params>() == align_of::<$real>()) };
            // SAFETY: such a struct has the layout of the array, and the lifetime is kept.
            unsafe { ::core::slice::from_raw_parts(params.as_ptr().cast(), params.len()) }
        }
    };
}
