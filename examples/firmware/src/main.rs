//! Runs generated kernels on a Cortex-M4F, and fails unless they give the host's numbers.
#![no_std]
#![no_main]

use cortex_m_semihosting::{debug, hprintln};

pdd_macros::circuit! { mod sallen_key, file = "../sallen_key.cir", float = "f32", portable }
pdd_macros::circuit! {
    mod tone, file = "../tone_stack.cir", symbols = ["treble", "middle", "bass"],
    float = "f32", filter = "trapezoidal",
}

mod op_amp {
    include!(concat!(env!("OUT_DIR"), "/op_amp.rs"));
}

type Real = f32;
include!("work.rs");

static EXPECTED: [Results; WORK.len()] = include!(concat!(env!("OUT_DIR"), "/expected.rs"));
const TOLERANCE: f32 = 1e-4;

/// The largest relative error, or NaN.
fn error(found: &Results, expected: &Results) -> f32 {
    let errors = found
        .iter()
        .zip(expected)
        .map(|([a, b], [c, d])| (((a - c).abs() + (b - d).abs()) / (c.abs() + d.abs())).abs());
    errors.max_by(f32::total_cmp).unwrap_or(f32::NAN)
}

#[cortex_m_rt::entry]
fn main() -> ! {
    let mut passes = true;
    for ((name, work), expected) in WORK.iter().zip(&EXPECTED) {
        let error = error(&work(), expected);
        hprintln!("{}: within {:.1e} of the host", name, error);
        passes &= error <= TOLERANCE;
    }
    exit(if passes { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE })
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo) -> ! {
    hprintln!("{}", info);
    exit(debug::EXIT_FAILURE)
}

fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}
