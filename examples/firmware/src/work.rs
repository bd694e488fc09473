// What both the firmware and its build script compute, each with its own kernels and its `Real`.

const POINTS: usize = 12;

/// Each pair is a complex number, or two samples.
type Results = [[Real; 2]; POINTS];
type Work = fn() -> Results;

const WORK: [(&str, Work); 4] = [
    ("Sallen-Key eval", sallen_key_points),
    ("uA741 sweep", op_amp_sweep),
    ("tone stack eval, pots at their ends", tone_stack_points),
    ("tone stack filter, pots turning", tone_stack_samples),
];

fn geometric(first: Real, ratio: Real) -> [Real; POINTS] {
    let mut hz = first / ratio;
    core::array::from_fn(|_| {
        hz *= ratio;
        hz
    })
}

fn sallen_key_points() -> Results {
    let p = core::hint::black_box(sallen_key::Params { c1: 22e-9, ..Default::default() });
    geometric(20.0, 2.0).map(|hz| sallen_key::eval(&p, hz)).map(|h| [h.re, h.im])
}

fn op_amp_sweep() -> Results {
    let mut p = op_amp::Params::NOMINAL;
    p.comp *= 1.5;
    let mut response = [op_amp::Complex::default(); POINTS];
    op_amp::sweep(core::hint::black_box(&p), &geometric(1.0, 8.0), &mut response);
    response.map(|h| [h.re, h.im])
}

fn pots([treble, middle, bass]: [Real; 3]) -> tone::Params {
    let mut p = tone::Params::NOMINAL;
    (p.treble, p.middle, p.bass) = (treble, middle, bass);
    core::hint::black_box(p)
}

fn tone_stack_points() -> Results {
    let p = pots([1.0, 1.0, 0.0]);
    geometric(10.0, 2.0).map(|hz| tone::eval(&p, hz)).map(|h| [h.re, h.im])
}

/// The first and last sample of each block of a square wave.
fn tone_stack_samples() -> Results {
    let mut filter = tone::Filter::new(&tone::Params::NOMINAL, 48e3);
    core::array::from_fn(|block| {
        let turn = block as Real / (POINTS - 1) as Real;
        filter.set_params(&pots([turn, 0.25, 1.0 - turn]));
        let mut samples = [if block % 2 == 0 { 1.0 } else { -1.0 }; 64];
        filter.process(&mut samples);
        [samples[0], samples[63]]
    })
}
