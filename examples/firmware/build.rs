//! Generates the standalone kernel, and the numbers that the firmware must reproduce.

use std::error::Error;
use std::path::PathBuf;

use pddc::{Compiler, Float};

// The host's kernels are in double precision, so they are no mere copy of the firmware's.
pdd_macros::circuit! { mod op_amp, file = "../ua741.cir", symbols = ["COMP"], effort = 0.1 }
pdd_macros::circuit! { mod sallen_key, file = "../sallen_key.cir" }
pdd_macros::circuit! { mod tone, file = "../tone_stack.cir", filter = "trapezoidal" }

type Real = f64;
include!("src/work.rs");

fn main() -> Result<(), Box<dyn Error>> {
    Compiler::new("../ua741.cir").float(Float::F32).build("op_amp.rs")?;

    let directory = PathBuf::from(std::env::var("OUT_DIR")?);
    let expected = WORK.map(|(_, work)| work().map(|pair| pair.map(|value| value as f32)));
    std::fs::write(directory.join("expected.rs"), format!("{expected:?}"))?;

    std::fs::copy("memory.x", directory.join("memory.x"))?;
    println!("cargo::rerun-if-changed=memory.x");
    println!("cargo::rustc-link-search={}", directory.display());
    println!("cargo::rustc-link-arg=-Tlink.x");
    Ok(())
}
