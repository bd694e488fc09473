//! Entry points for C.

/// Defines an `extern "C"` function that returns 0, or 1 for a null pointer. Each argument in
/// brackets is a pointer with the number of items behind it, and `$body` sees it as a slice. A
/// function of no arguments returns what it likes.
#[doc(hidden)]
#[macro_export]
macro_rules! c_function {
    ($name:ident() -> $result:ty $body:block) => {
        #[unsafe(no_mangle)]
        extern "C" fn $name() -> $result $body
    };
    (
        $(#[$attribute:meta])*
        $name:ident($($argument:ident: $type:ty),*)
        reads [$($input:ident; $inputs:expr),*] writes [$($output:ident; $outputs:expr),*]
        $body:block
    ) => {
        $(#[$attribute])*
        ///
        /// # Safety
        /// Each pointer is null, or valid for its count. Results overlap no other argument.
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),*) -> i32 {
            if $(($inputs != 0 && $input.is_null()) ||)* $(($outputs != 0 && $output.is_null()))||* {
                return 1;
            }
            $(let $input: &[_] = match $inputs {
                0 => &[],
                // SAFETY: it is not null, and the caller vouches for the rest.
                count => unsafe { ::core::slice::from_raw_parts($input, count) },
            };)*
            $(let $output: &mut [_] = match $outputs {
                0 => &mut [],
                // SAFETY: as above. The memory is cleared first, since C may leave it undefined.
                count => unsafe {
                    $output.write_bytes(0, count);
                    ::core::slice::from_raw_parts_mut($output, count)
                },
            };)*
            $body
            0
        }
    };
}
