//! Reads parameter structs as arrays, without a copy.

/// Defines `row`, `rows` and `from_row` for a `#[repr(C)]` struct that holds `$count` fields of
/// type `$real` and nothing else.
#[doc(hidden)]
#[macro_export]
macro_rules! rows_view {
    ($params:ty, $real:ty, $count:expr) => {
        const _: () = assert!(size_of::<$params>() == size_of::<[$real; $count]>());
        const _: () = assert!(align_of::<$params>() == align_of::<$real>());

        #[inline(always)]
        const fn rows(params: &[$params]) -> &[[$real; $count]] {
            // SAFETY: such a struct has the layout of the array, and the lifetime is kept.
            unsafe { ::core::slice::from_raw_parts(params.as_ptr().cast(), params.len()) }
        }

        #[inline(always)]
        const fn row(params: &$params) -> &[$real; $count] {
            &rows(::core::slice::from_ref(params))[0]
        }

        #[inline(always)]
        const fn from_row(row: [$real; $count]) -> $params {
            // SAFETY: the layouts are the same, and any bits are valid for either.
            unsafe { ::core::mem::transmute::<[$real; $count], $params>(row) }
        }
    };
}
