//! Generates the kernels that are timed, as a user's build script would.

mod peers;

use std::error::Error;
use std::path::PathBuf;

use pddc::Compiler;

/// Each circuit, with the five knobs of its semi-symbolic kernel.
const CIRCUITS: [(&str, &str); 6] = [
    ("ua741", "COMP,RF,R5,R8,XQ1.Gm"),
    ("ua741_full", "COMP,RF,R5,R8,XQ1.Gm"),
    ("bandpass13", "RA,RB,XS1.Rq,XS2.C1,XS3.R2"),
    ("ladder100", "R1,C25,R50,C75,R100"),
    ("mesh12", "RS,RV0_0,C5_5,RH11_10,C11_11"),
    ("sallen_key", "R1,R2,C1,C2,E1"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let directory = PathBuf::from(std::env::var("OUT_DIR")?);
    // A debug build is for lints, and nothing is timed in it.
    let effort = if std::env::var("PROFILE")? == "release" { 1.0 } else { 0.02 };
    for (name, knobs) in CIRCUITS {
        let path = format!("../examples/{name}.cir");
        let compiler = Compiler::new(&path).effort(effort);
        std::fs::write(
            directory.join(format!("{name}.equations")),
            peers::equations(&path).map_err(|error| error.message)?,
        )?;
        compiler.clone().symbols([knobs]).build(&format!("{name}_knobs.rs"))?;
        if name == "ua741" { compiler.gradient() } else { compiler }
            .build(&format!("{name}.rs"))?;
    }
    // The same kernels, as a CPU without AVX-512 runs them.
    for end in [".rs", "_knobs.rs", ".equations"] {
        let text = std::fs::read_to_string(directory.join(format!("ua741{end}")))?;
        assert!(end == ".equations" || text.contains("has(64)"));
        std::fs::write(
            directory.join(format!("ua741_avx2{end}")),
            text.replace("has(64)", "false"),
        )?;
    }
    let tone_stack = Compiler::new("../examples/tone_stack.cir").symbols(["treble,middle,bass"]);
    tone_stack.filter(pddc::Method::Trapezoidal).coefficients(None).build("tone_stack.rs")?;
    #[cfg(feature = "klu")]
    {
        cc::Build::new()
            .file("kernels/klu.c")
            .include("/usr/include/suitesparse")
            .compile("klu_peer");
        println!("cargo::rerun-if-changed=kernels/klu.c");
        println!("cargo::rustc-link-lib=klu");
    }
    Ok(())
}
