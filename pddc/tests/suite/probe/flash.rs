//! Links the function in `root.rs`, and nothing else.
#![no_std]
#![no_main]

mod kernel;

#[unsafe(export_name = "reset")]
static mut ROOT: *const () = include!("root.rs") as *const ();

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    loop {}
}
