// Times the kernel `k` over `DESIGNS` and `HZ`, which `bias.py` puts before this.

use std::hint::black_box;
use std::time::Instant;

/// For one design, in the fastest of many passes.
fn seconds(mut pass: impl FnMut()) -> f64 {
    let (began, mut best) = (Instant::now(), f64::MAX);
    while began.elapsed().as_millis() < 3000 {
        let start = Instant::now();
        pass();
        best = best.min(start.elapsed().as_secs_f64());
    }
    best / DESIGNS.len() as f64
}

#[cfg(sweep)]
fn main() {
    let mut out = vec![k::Complex::default(); DESIGNS.len() * HZ.len()];
    let sweep = seconds(|| {
        for (design, row) in black_box(DESIGNS).iter().zip(out.chunks_mut(HZ.len())) {
            k::sweep(design, black_box(HZ), black_box(row));
        }
    });
    out.iter().for_each(|h| println!("{:e} {:e}", h.re, h.im));
    println!("{sweep:e}");
}

#[cfg(batch)]
fn main() {
    let mut out = vec![k::Complex::default(); DESIGNS.len() * HZ.len()];
    println!("{:e}", seconds(|| k::sweep_batch(black_box(DESIGNS), HZ, black_box(&mut out))));
}

#[cfg(gradient)]
fn main() {
    let each = |work: fn(&k::Params)| seconds(|| black_box(DESIGNS).iter().for_each(work));
    let gradient = each(|design| _ = black_box(k::gradient(design, 1e4)));
    println!("{}", gradient / each(|design| _ = black_box(k::eval(design, 1e4))));
}
