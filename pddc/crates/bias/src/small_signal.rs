//! What a law gives beside its currents.

/// A device at any operating point, in the values of a program or in numbers.
#[derive(Clone, Debug)]
pub struct SmallSignal<T> {
    /// By pin: its series resistance.
    pub ohms: Vec<T>,
    /// Conductances, capacitances and the like, by the names of their elements.
    pub values: Vec<(&'static str, T)>,
    /// A behavioural source's derivative by each control.
    pub gains: Vec<T>,
    /// Each source's name, its two inner pins, its density at 1 Hz in A²/Hz, and its power of 1/f.
    pub noise: Vec<(&'static str, [usize; 2], T, f64)>,
    /// Whether a bipolar transistor's substrate lies against its base.
    pub is_lateral: bool,
    /// What the operating point shows of it, with units. They are positive in normal use, whatever
    /// the device's polarity.
    pub readings: Vec<(&'static str, &'static str, T)>,
    /// The names of its regions, and the index of that in which it is.
    pub region: Option<(&'static [&'static str], T)>,
}

impl<T: Copy> SmallSignal<T> {
    pub fn new(ohms: impl Into<Vec<T>>, values: impl Into<Vec<(&'static str, T)>>) -> Self {
        let (gains, noise, readings, region) = Default::default();
        Self {
            ohms: ohms.into(),
            values: values.into(),
            gains,
            noise,
            is_lateral: false,
            readings,
            region,
        }
    }

    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> SmallSignal<U> {
        SmallSignal {
            ohms: self.ohms.iter().map(|&ohms| convert(ohms)).collect(),
            values: self.values.iter().map(|&(name, value)| (name, convert(value))).collect(),
            gains: self.gains.iter().map(|&gain| convert(gain)).collect(),
            noise: self
                .noise
                .iter()
                .map(|&(name, pins, size, power)| (name, pins, convert(size), power))
                .collect(),
            is_lateral: self.is_lateral,
            readings: self
                .readings
                .iter()
                .map(|&(name, unit, value)| (name, unit, convert(value)))
                .collect(),
            region: self.region.map(|(names, index)| (names, convert(index))),
        }
    }
}
