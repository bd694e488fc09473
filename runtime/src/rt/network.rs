//! Solves the resistive network that stands for a circuit during one time step.
//!
//! Pivots are chosen here and not at compile time, since the sample rate is not known then, and a
//! pot at its end changes which ones are sound. The method is a left-looking sparse LU in fixed
//! space, with iterative refinement. It works in `f64` whatever the filter's precision.

/// An index that stands for ground: it reads as zero, and takes no writes.
pub const NONE: u16 = u16::MAX;
/// The ohms of a resistor that is taken out.
const OPEN: f64 = 1e30;
/// A sum this much smaller than its terms is only their rounding.
const NOISE: f64 = 4.0 * f64::EPSILON;
/// A correction this small ends the refinement.
const SETTLED: f64 = 1e-12;
const MOST_ROUNDS: usize = 8;

/// A weight times the difference of two columns, added to one row and taken from another.
#[derive(Clone, Copy, Debug)]
pub struct Term(pub [u16; 2], pub u16, pub [u16; 2]);

/// The number of terms in an unknown's column, its likely size, and what turns it into volts.
#[derive(Clone, Copy, Debug)]
pub struct Unknown(pub u16, pub f32, pub f32);

/// A resistor that may be 0: a weight that is its alone, and its nodes.
#[derive(Clone, Copy, Debug)]
pub struct Resistor(pub u16, pub [u16; 2]);

/// The equations `terms`·x = `injections`·sources, and the results `measures`·x. The sources are
/// the input and then the states. The results are the states' new values and then the output.
pub struct Network<'a> {
    /// In the order of elimination. The row of the same number is the preferred pivot.
    pub unknowns: &'a [Unknown],
    pub terms: &'a [Term],
    /// The terms of each column in turn.
    pub by_column: &'a [u16],
    pub injections: &'a [Term],
    pub measures: &'a [Term],
    pub resistors: &'a [Resistor],
    /// The largest relative error of a solution that is still accepted.
    pub limit: f64,
}

/// Adds `factor` times one slot to another.
#[derive(Clone, Copy, Debug)]
#[repr(C, packed(4))]
pub struct Update {
    pub factor: f64,
    pub from: u16,
    pub to: u16,
}

impl Update {
    pub const IDLE: Self = Self { factor: 0.0, from: NONE, to: NONE };
}

#[derive(Clone, Copy)]
pub struct Pivot {
    pub inverse: f64,
    pub row: u16,
    /// Where its multipliers end among the updates.
    end: u32,
}

impl Pivot {
    pub const IDLE: Self = Self { inverse: 0.0, row: NONE, end: 0 };
}

/// A factorisation. All slices but `weights` and `updates` have one item for each unknown.
pub struct Solver<'a> {
    pub network: &'a Network<'a>,
    pub weights: &'a mut [f64],
    /// L fills it from the front, and U from the back, so a solution runs straight through.
    pub updates: &'a mut [Update],
    /// Where L ends and U starts.
    pub gap: [usize; 2],
    pub pivots: &'a mut [Pivot],
    pub work: &'a mut [f64],
    pub solution: &'a mut [f64],
}

#[inline(always)]
pub fn read(slots: &[f64], index: u16) -> f64 {
    slots.get(usize::from(index)).copied().unwrap_or(0.0)
}

#[inline(always)]
pub fn add(slots: &mut [f64], index: u16, value: f64) {
    if let Some(slot) = slots.get_mut(usize::from(index)) {
        *slot += value;
    }
}

#[inline(always)]
pub fn run(updates: &[Update], slots: &mut [f64]) {
    for &Update { factor, from, to } in updates {
        add(slots, to, factor * read(slots, from));
    }
}

/// Differences come first, so a large admittance does not swamp a small one beside it.
#[inline(always)]
pub fn apply(terms: &[Term], weights: &[f64], column: impl Fn(u16) -> f64, rows: &mut [f64]) {
    for &Term([plus, minus], weight, [first, second]) in terms {
        let flow = read(weights, weight) * (column(first) - column(second));
        add(rows, plus, flow);
        add(rows, minus, -flow);
    }
}

impl Solver<'_> {
    /// Factors the network in ever more careful ways, until `accepts` is content.
    #[inline(always)]
    pub fn factor_until(&mut self, mut accepts: impl FnMut(&mut Self) -> bool) -> bool {
        self.open_loops();
        self.weights.iter().all(|weight| weight.is_finite())
            && [0.02, 1.0]
                .iter()
                .any(|&threshold| self.factor(threshold).is_some() && accepts(self))
    }

    /// Nothing decides the current around a loop of short circuits, and nothing depends on it. So
    /// the resistor that closes one is taken out. The pivots' rows serve to link joined nodes.
    #[inline(always)]
    fn open_loops(&mut self) {
        self.pivots.iter_mut().enumerate().for_each(|(node, link)| link.row = node as u16);
        for &Resistor(weight, nodes) in self.network.resistors {
            let Some(ohms @ 0.0) = self.weights.get_mut(usize::from(weight)) else { continue };
            let next = |&node: &u16| {
                self.pivots.get(usize::from(node)).map(|link| link.row).filter(|&to| to != node)
            };
            let [a, b] =
                nodes.map(|node| core::iter::successors(Some(node), next).last().unwrap_or(NONE));
            match self.pivots.get_mut(usize::from(a.min(b))) {
                Some(link) if a != b => link.row = a.max(b),
                _ => *ohms = OPEN,
            }
        }
    }

    /// A preferred pivot is taken if it is at least `threshold` times the best. `None` if the
    /// network is singular, or its factors do not fit.
    #[inline(never)]
    pub fn factor(&mut self, threshold: f64) -> Option<()> {
        let Network { unknowns, terms, by_column, .. } = self.network;
        // Rows are compared in units of their likely largest flows.
        let likely = |column: u16| unknowns.get(usize::from(column)).map_or(0.0, |one| one.1);
        self.solution.fill(0.0);
        for &Term(rows, weight, [first, second]) in *terms {
            let flow = read(self.weights, weight).abs() * f64::from(likely(first) + likely(second));
            rows.into_iter().for_each(|row| add(self.solution, row, flow));
        }

        self.work.fill(0.0);
        self.gap = [0, self.updates.len()];
        let mut by_column = by_column.iter();
        for (column, &Unknown(count, ..)) in unknowns.iter().enumerate() {
            for &index in by_column.by_ref().take(count.into()) {
                let term = core::slice::from_ref(terms.get(usize::from(index))?);
                let unit = |at: u16| if usize::from(at) == column { 1.0 } else { 0.0 };
                apply(term, self.weights, unit, self.work);
            }
            let upper_end = self.gap[1];
            self.eliminate(column)?;
            let row = self.choose(column, threshold)?;
            let inverse = 1.0 / core::mem::take(self.work.get_mut(usize::from(row))?);
            for update in self.updates.get_mut(self.gap[1]..upper_end)? {
                *update = Update { factor: -update.factor * inverse, from: row, to: update.to };
            }
            for (to, entry) in self.work.iter_mut().enumerate().filter(|(_, entry)| **entry != 0.0)
            {
                let factor = -core::mem::take(entry) * inverse;
                let free = self.updates.get_mut(self.gap[0]..self.gap[1])?;
                *free.first_mut()? = Update { factor, from: row, to: to as u16 };
                self.gap[0] += 1;
            }
            *self.pivots.get_mut(column)? = Pivot { inverse, row, end: self.gap[0] as u32 };
        }
        Some(())
    }

    /// Applies the earlier pivots to the column in `work`, and moves their rows' entries to U.
    #[inline(always)]
    fn eliminate(&mut self, column: usize) -> Option<()> {
        let mut start = 0;
        for pivot in self.pivots.get(..column)? {
            let multipliers = core::mem::replace(&mut start, pivot.end as usize)..start;
            let entry = core::mem::take(self.work.get_mut(usize::from(pivot.row))?);
            if entry == 0.0 {
                continue;
            }
            for &Update { factor, to, .. } in self.updates.get(multipliers)? {
                let slot = self.work.get_mut(usize::from(to))?;
                let sum = *slot + factor * entry;
                *slot = if sum.abs() < NOISE * slot.abs() { 0.0 } else { sum };
            }
            let free = self.updates.get_mut(self.gap[0]..self.gap[1])?;
            *free.last_mut()? = Update { factor: entry, from: NONE, to: pivot.row };
            self.gap[1] -= 1;
        }
        Some(())
    }

    #[inline(always)]
    fn choose(&self, column: usize, threshold: f64) -> Option<u16> {
        let (mut best, mut most) = (None, 0.0);
        for (row, (&entry, &size)) in self.work.iter().zip(&*self.solution).enumerate() {
            if entry != 0.0 {
                let merit = entry.abs() / if row == column { threshold * size } else { size };
                if merit > most {
                    (best, most) = (Some(row as u16), merit);
                }
            }
        }
        best
    }

    /// Sets `solution`, and gives the relative error that it had before it was refined. `None` if
    /// it does not come within the limit.
    #[inline(never)]
    pub fn solve(&mut self, source: impl Fn(u16) -> f64) -> Option<f64> {
        let Network { unknowns, terms, injections, limit, .. } = *self.network;
        self.solution.fill(0.0);
        let (mut first, mut error) = (0.0, 0.0);
        for round in 0..MOST_ROUNDS {
            self.work.fill(0.0);
            if round > 0 {
                apply(terms, self.weights, |at| -read(self.solution, at), self.work);
            }
            apply(injections, self.weights, &source, self.work);
            run(self.updates.get(..self.gap[0])?, self.work);
            run(self.updates.get(self.gap[1]..)?, self.work);

            let (mut change, mut size) = (0.0, f64::MIN_POSITIVE);
            for ((value, pivot), unknown) in
                self.solution.iter_mut().zip(&*self.pivots).zip(unknowns)
            {
                let correction = pivot.inverse * read(self.work, pivot.row);
                *value += correction;
                change += correction.abs() * f64::from(unknown.2);
                size += value.abs() * f64::from(unknown.2);
            }
            error = if size.is_finite() { change / size } else { return None };
            first = if round == 1 { error } else { first };
            if error <= SETTLED {
                break;
            }
        }
        (error <= limit).then_some(first)
    }
}
