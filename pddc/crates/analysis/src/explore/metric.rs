//! What is measured on each design.

use std::ops::Range;

use num_complex::Complex64;
use pdd_runtime::{Bode, db, phase};
use pddc_base::diagnostic::{Diagnostic, Result};
use pddc_base::units::hertz;
use pddc_bias::Following;
use pddc_circuit::name_key;

#[derive(Clone, Debug)]
pub struct Metric {
    /// As it was typed.
    pub name: String,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Figure(Figure),
    Spot(Reading, f64),
    /// The highest or lowest gain in dB, at the band's ends and the swept points between them.
    Extreme {
        is_highest: bool,
        band: [f64; 2],
    },
    /// A reading of the operating point, less another. Once they are looked up: their indices, where
    /// ground has none, and their unit.
    Operating(Option<([Option<usize>; 2], &'static str)>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Figure {
    DcGain,
    PeakGain,
    Bandwidth,
    LowEdge,
    HighEdge,
    UnityGain,
    PhaseMargin,
    GainMargin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reading {
    Decibels,
    Magnitude,
    Phase,
    Real,
    Imaginary,
}

#[derive(Clone, Debug)]
pub struct Limit {
    pub text: String,
    pub metric: Metric,
    pub bounds: [f64; 2],
}

impl Figure {
    pub const ALL: [(&str, Self); 8] = [
        ("dc", Self::DcGain),
        ("peak", Self::PeakGain),
        ("bw", Self::Bandwidth),
        ("low", Self::LowEdge),
        ("high", Self::HighEdge),
        ("ugf", Self::UnityGain),
        ("pm", Self::PhaseMargin),
        ("gm", Self::GainMargin),
    ];

    pub fn description(self) -> &'static str {
        match self {
            Self::DcGain => "DC gain",
            Self::PeakGain => "peak gain",
            Self::Bandwidth => "bandwidth",
            Self::LowEdge => "lower edge",
            Self::HighEdge => "upper edge",
            Self::UnityGain => "unity-gain frequency",
            Self::PhaseMargin => "phase margin",
            Self::GainMargin => "gain margin",
        }
    }

    fn read(self, bode: &Bode) -> Option<f64> {
        match self {
            Self::DcGain => bode.dc_gain(),
            Self::PeakGain => bode.peak_gain(),
            Self::Bandwidth => bode.bandwidth(),
            Self::LowEdge => bode.passband()[0],
            Self::HighEdge => bode.passband()[1],
            Self::UnityGain => bode.unity_gain_frequency(),
            Self::PhaseMargin => bode.phase_margin(),
            Self::GainMargin => bode.gain_margin(),
        }
    }
}

impl Reading {
    pub const ALL: [(&str, Self); 5] = [
        ("db", Self::Decibels),
        ("mag", Self::Magnitude),
        ("phase", Self::Phase),
        ("re", Self::Real),
        ("im", Self::Imaginary),
    ];
}

impl Metric {
    pub const OF_A_LOOP: [&str; 4] = ["dc", "ugf", "pm", "gm"];

    /// The figures that have these short names.
    pub fn figures(names: &[&str]) -> Vec<Self> {
        let chosen = Figure::ALL.into_iter().filter(|(name, _)| names.contains(name));
        chosen
            .map(|(name, figure)| Self { name: name.into(), kind: Kind::Figure(figure) })
            .collect()
    }

    /// The real and the imaginary part at one frequency.
    pub fn parts(hz: f64) -> [Self; 2] {
        [("re", Reading::Real), ("im", Reading::Imaginary)].map(|(name, reading)| Self {
            name: format!("{name}@{hz:?}"),
            kind: Kind::Spot(reading, hz),
        })
    }

    /// With its reading looked up, if it is one.
    pub fn placed(&self, bias: Option<&Following>) -> Result<Self> {
        if self.kind != Kind::Operating(None) {
            return Ok(self.clone());
        }
        let frozen = || {
            Diagnostic::error(format!("`{}` needs a bias that follows", self.name))
                .help("leave out `--bias frozen`")
        };
        let bias = bias.ok_or_else(frozen)?;
        let name = self.name.split_once('@').map_or(&*self.name, |(_, name)| name.trim());
        let nodes = name
            .strip_prefix(['v', 'V'])
            .and_then(|rest| rest.strip_prefix('(')?.strip_suffix(')'));
        let voltage = |node: &str| match name_key(node.trim()).as_str() {
            "0" | "gnd" => Ok(None),
            _ => bias.reading(&format!("v({})", node.trim())).map(Some),
        };
        let place = match nodes.and_then(|nodes| nodes.split_once(',')) {
            Some((plus, minus)) => ([voltage(plus)?, voltage(minus)?], "V"),
            None => bias.reading(name).map(|at| ([Some(at), None], bias.readings[at].unit))?,
        };
        Ok(Self { kind: Kind::Operating(Some(place)), ..self.clone() })
    }

    pub fn description(&self) -> &str {
        if let Kind::Figure(figure) = self.kind { figure.description() } else { &self.name }
    }

    pub fn unit(&self) -> &'static str {
        use Figure::*;
        match self.kind {
            Kind::Figure(Bandwidth | LowEdge | HighEdge | UnityGain) => "Hz",
            Kind::Figure(PhaseMargin) | Kind::Spot(Reading::Phase, _) => "°",
            Kind::Figure(_) | Kind::Extreme { .. } | Kind::Spot(Reading::Decibels, _) => "dB",
            Kind::Operating(Some((_, unit))) => unit,
            Kind::Spot(..) | Kind::Operating(None) => "",
        }
    }

    /// Whether two values differ by more than a user would overlook.
    pub fn differs(&self, a: f64, b: f64) -> bool {
        let allowed = match self.unit() {
            "dB" => 0.05,
            "°" => 0.2,
            _ => 0.005 * b.abs(),
        };
        a.is_nan() != b.is_nan() || (a - b).abs() > allowed
    }
}

impl Limit {
    pub fn passes(&self, value: f64) -> bool {
        (self.bounds[0]..=self.bounds[1]).contains(&value)
    }
}

/// Some metrics, with the frequencies that they need.
pub struct Measures {
    pub metrics: Vec<Metric>,
    /// 0 Hz, the grid, and then single frequencies, each only if it is needed.
    pub hz: Vec<f64>,
    /// Where the grid lies in `hz`.
    pub grid: Range<usize>,
    /// By metric: the places in `hz` of its frequency, or of its band's ends.
    places: Vec<[usize; 2]>,
    /// By metric: the phase that a design's is taken to be within half a turn of.
    centres: Vec<f64>,
}

impl Measures {
    /// `grid` rises from above 0.
    pub fn new(metrics: Vec<Metric>, grid: &[f64], keeps_grid: bool) -> Result<Self> {
        let any = |test: fn(Kind) -> bool| metrics.iter().any(|metric| test(metric.kind));
        let mut hz = Vec::new();
        if any(|kind| matches!(kind, Kind::Figure(Figure::DcGain | Figure::Bandwidth))) {
            hz.push(0.0);
        }
        let start = hz.len();
        if keeps_grid
            || any(|kind| {
                !matches!(kind, Kind::Spot(..) | Kind::Operating(_) | Kind::Figure(Figure::DcGain))
            })
        {
            hz.extend(grid);
        }
        let swept = start..hz.len();
        let mut place = |wanted: f64| {
            let known =
                hz[swept.clone()].binary_search_by(|hz| hz.total_cmp(&wanted)).map(|at| start + at);
            known.unwrap_or_else(|_| {
                hz.push(wanted);
                hz.len() - 1
            })
        };
        let mut places = Vec::new();
        for metric in &metrics {
            places.push(match metric.kind {
                Kind::Figure(_) | Kind::Operating(_) => [0; 2],
                Kind::Spot(_, at) => [place(at); 2],
                Kind::Extreme { band, .. } => {
                    check_band(metric, band, grid)?;
                    band.map(&mut place)
                }
            });
        }
        Ok(Self { centres: vec![0.0; metrics.len()], metrics, hz, grid: swept, places })
    }

    /// Keeps the phases of like designs from falling on both sides of ±180°.
    pub fn centre_on(&mut self, h: &[Complex64]) {
        let centre =
            |&[at, _]: &[usize; 2]| h.get(at).map(|&h| phase(h)).filter(|phase| phase.is_finite());
        self.centres = self.places.iter().map(|place| centre(place).unwrap_or(0.0)).collect();
    }

    /// Each metric of the design whose response at [`Self::hz`] is `h`, or NaN if it has none.
    pub fn measure<'a>(&'a self, h: &'a [Complex64]) -> impl Iterator<Item = f64> + 'a {
        self.measure_at(h, &[])
    }

    /// The same, with the `readings` of its operating point.
    pub fn measure_at<'a>(
        &'a self,
        h: &'a [Complex64],
        readings: &'a [f64],
    ) -> impl Iterator<Item = f64> + 'a {
        let bode = Bode::new(&self.hz[..self.grid.end], &h[..self.grid.end]);
        let each = self.metrics.iter().zip(&self.places).zip(&self.centres);
        each.map(move |((metric, &[at, end]), centre)| match metric.kind {
            Kind::Figure(figure) => figure.read(&bode).unwrap_or(f64::NAN),
            Kind::Operating(place) => {
                let read =
                    |at: Option<usize>| at.map_or(0.0, |at| *readings.get(at).unwrap_or(&f64::NAN));
                place.map_or(f64::NAN, |([plus, minus], _)| read(plus) - read(minus))
            }
            Kind::Spot(Reading::Decibels, _) => db(h[at]),
            Kind::Spot(Reading::Magnitude, _) => h[at].norm(),
            Kind::Spot(Reading::Real, _) => h[at].re,
            Kind::Spot(Reading::Imaginary, _) => h[at].im,
            Kind::Spot(Reading::Phase, _) => {
                let degrees = phase(h[at]);
                degrees + 360.0 * ((centre - degrees) / 360.0).round()
            }
            Kind::Extreme { is_highest, band } => {
                let below = |edge| {
                    self.grid.start + self.hz[self.grid.clone()].partition_point(|&hz| hz < edge)
                };
                let points = h[below(band[0])..below(band[1])].iter().chain([&h[end]]);
                db(points.fold(h[at], |best, &h| {
                    let wins = !best.is_nan() && (h.norm_sqr() > best.norm_sqr()) == is_highest;
                    if h.is_nan() || wins { h } else { best }
                }))
            }
        })
    }
}

fn check_band(metric: &Metric, [low, high]: [f64; 2], grid: &[f64]) -> Result<()> {
    let (first, last) = (grid.first().map_or(0.0, |&hz| hz), grid.last().map_or(0.0, |&hz| hz));
    if (low == 0.0 || low >= first * (1.0 - 1e-9)) && high <= last * (1.0 + 1e-9) {
        return Ok(());
    }
    let message = format!(
        "`{}` reaches beyond the sweep, which runs from {} to {}",
        metric.name,
        hertz(first),
        hertz(last)
    );
    let low = if low > 0.0 { low.min(first) } else { first };
    Err(Diagnostic::error(message).help(format!("widen it with `--band {low},{}`", high.max(last))))
}
