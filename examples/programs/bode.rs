//! Prints the gain of a Sallen-Key filter, as designed and with one capacitor 20 % high.

pdd_macros::circuit! { mod filter, file = "sallen_key.cir" }

use filter::{Complex, Params};

fn main() {
    let hz = [100.0, 500.0, 1e3, 2e3, 10e3];
    let [nominal, skewed] = [1.0, 1.2].map(|factor| {
        let mut response = [Complex::default(); 5];
        filter::sweep(
            &Params { c1: factor * Params::NOMINAL.c1, ..Params::NOMINAL },
            &hz,
            &mut response,
        );
        response.map(|h| 10.0 * h.norm_sqr().log10())
    });
    println!("{:>8} {:>10} {:>10}", "Hz", "nominal", "C1 + 20 %");
    for ((hz, nominal), skewed) in hz.iter().zip(nominal).zip(skewed) {
        println!("{hz:8} {nominal:7.2} dB {skewed:7.2} dB");
    }
}
