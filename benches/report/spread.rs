// The job of `pddc explore --tol '*=10%' --metric peak` around the kernel `k`, on all cores.
// Its arguments are the numbers of designs and of points.

mod k;

const PIECE: usize = 32;

/// The sum of the designs' peak gains, in dB.
fn work(designs: usize, hz: &[f64], mut seed: u64) -> f64 {
    let mut factor = || {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        0.9 + 0.2 * (seed >> 11) as f64 / (1u64 << 53) as f64
    };
    let (mut out, mut sum) = (vec![k::Complex::default(); PIECE * hz.len()], 0.0);
    for _ in 0..designs / PIECE {
        let draw = |_| k::Params::from_array(k::Params::NOMINAL.to_array().map(|own| own * factor()));
        k::sweep_batch(&std::array::from_fn::<_, PIECE, _>(draw), hz, &mut out);
        for sweep in out.chunks(hz.len()) {
            let power = sweep.iter().map(|h| h.re * h.re + h.im * h.im).fold(0.0, f64::max);
            sum += 10.0 * power.log10();
        }
    }
    sum
}

fn main() {
    let numbers: Vec<usize> = std::env::args().skip(1).map(|word| word.parse().unwrap()).collect();
    let (designs, points) = (numbers[0], numbers[1]);
    let hz: &[f64] = &Vec::from_iter((0..points).map(|at| 1e9f64.powf(at as f64 / (points - 1) as f64)));
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for core in 0..cores {
            scope.spawn(move || println!("{}", work(designs / cores, hz, core as u64)));
        }
    });
}
