//! Expressions under construction, each with its nominal value.
//!
//! Only the identities of 0 and 1 are folded, so the netlist's decimals stay as they were written.

use rustc_hash::FxHashMap;

use crate::{Circuit, Expr, ExprId, Function, Spread};

pub const ZERO: ExprId = ExprId(0);
pub const ONE: ExprId = ExprId(1);

pub struct Arena {
    pub exprs: Vec<Expr>,
    values: Vec<f64>,
    /// Whether each depends on a quantity with no value.
    unknown: Vec<bool>,
    deviations: FxHashMap<ExprId, Deviation>,
    /// Those that depend on the frequency, each with its value at 0 Hz.
    at_dc: FxHashMap<ExprId, ExprId>,
}

/// How far an expression moves with the random function in it.
#[derive(Clone, Copy)]
struct Deviation {
    source: ExprId,
    shape: Distribution,
    /// For one standard deviation, or for the half-width of a range.
    shift: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Distribution {
    Uniform,
    Normal,
    /// Either end of a range.
    Ends,
}

impl Default for Arena {
    fn default() -> Self {
        Self::new()
    }
}

impl Arena {
    /// Goes on from the expressions of a circuit that has been read.
    pub fn of(circuit: &Circuit) -> Self {
        let values = circuit.evaluate(&[]);
        let unknown = values.iter().map(|value| value.is_nan()).collect();
        Self {
            exprs: circuit.exprs.clone(),
            values,
            unknown,
            deviations: FxHashMap::default(),
            at_dc: FxHashMap::default(),
        }
    }

    pub fn new() -> Self {
        Self {
            exprs: vec![Expr::Number(0.0), Expr::Number(1.0)],
            values: vec![0.0, 1.0],
            unknown: vec![false; 2],
            deviations: FxHashMap::default(),
            at_dc: FxHashMap::default(),
        }
    }

    pub fn with_capacity(exprs: usize) -> Self {
        let mut arena = Self::new();
        arena.exprs.reserve(exprs);
        arena.values.reserve(exprs);
        arena
    }

    pub fn value(&self, id: ExprId) -> Option<f64> {
        (!self.unknown[id.index()]).then(|| self.values[id.index()])
    }

    /// Whether it depends on the frequency.
    pub fn varies(&self, id: ExprId) -> bool {
        !self.at_dc.is_empty() && self.at_dc.contains_key(&id)
    }

    pub fn at_dc(&self, id: ExprId) -> ExprId {
        self.at_dc.get(&id).copied().unwrap_or(id)
    }

    pub fn literal(&self, id: ExprId) -> Option<f64> {
        match self.exprs[id] {
            Expr::Number(value) if !self.deviations.contains_key(&id) => Some(value),
            _ => None,
        }
    }

    pub fn leaf(&mut self, expr: Expr, value: Option<f64>) -> ExprId {
        self.exprs.push(expr);
        self.values.push(value.unwrap_or(f64::NAN));
        self.unknown.push(value.is_none());
        ExprId::new(self.exprs.len() - 1)
    }

    pub fn number(&mut self, value: f64) -> ExprId {
        match value {
            0.0 => ZERO,
            1.0 => ONE,
            _ => self.leaf(Expr::Number(value), Some(value)),
        }
    }

    pub fn push(&mut self, expr: Expr) -> ExprId {
        let value = expr.compute(&self.values, |_| f64::NAN);
        if expr == Expr::Hertz || expr.operands().any(|operand| self.varies(operand)) {
            let dc =
                if expr == Expr::Hertz { ZERO } else { self.push(expr.map(|id| self.at_dc(id))) };
            let id = self.leaf(expr, None);
            self.at_dc.insert(id, dc);
            return id;
        }
        let is_known = !value.is_nan() || expr.operands().all(|id| !self.unknown[id.index()]);
        let id = self.leaf(expr, is_known.then_some(value));
        let deviations: Vec<_> = expr.operands().filter_map(|at| self.carry(id, at)).collect();
        if let Some(deviation) = deviations.into_iter().reduce(Deviation::combine) {
            self.deviations.insert(id, deviation);
        }
        id
    }

    fn carry(&mut self, id: ExprId, operand: ExprId) -> Option<Deviation> {
        let deviation = *self.deviations.get(&operand)?;
        let nominal = self.values[operand.index()];
        self.values[operand.index()] += deviation.shift;
        let moved = self.exprs[id].compute(&self.values, |_| f64::NAN);
        self.values[operand.index()] = nominal;
        let uses = self.exprs[id].operands().filter(|&other| other == operand).count();
        Some(Deviation { shift: (moved - self.values[id.index()]) / uses as f64, ..deviation })
    }

    /// A copy of `nominal` that is known to scatter by `shift`.
    pub(super) fn random(&mut self, nominal: ExprId, shape: Distribution, shift: f64) -> ExprId {
        if self.varies(nominal) {
            return nominal;
        }
        let source = self.leaf(self.exprs[nominal], self.value(nominal));
        self.deviations.insert(source, Deviation { source, shape, shift });
        source
    }

    pub fn spread(&self, id: ExprId) -> Option<Spread> {
        let deviation = self.deviations.get(&id)?;
        // Twelve digits undo the rounding of a relative tolerance's trip through an absolute one.
        let size = (deviation.shift / self.value(id)?).abs();
        let size: f64 = format!("{size:.11e}").parse().ok()?;
        (size.is_finite() && size > 0.0).then_some(match deviation.shape {
            Distribution::Normal => Spread::Normal { sigma: size },
            Distribution::Uniform => Spread::Uniform { half_width: size },
            Distribution::Ends => Spread::Ends { half_width: size },
        })
    }

    pub fn neg(&mut self, a: ExprId) -> ExprId {
        match self.literal(a) {
            Some(value) => self.number(-value),
            None => self.push(Expr::Neg(a)),
        }
    }

    pub fn add(&mut self, a: ExprId, b: ExprId) -> ExprId {
        match (a, b) {
            (ZERO, other) | (other, ZERO) => other,
            _ => self.push(Expr::Add(a, b)),
        }
    }

    pub fn sub(&mut self, a: ExprId, b: ExprId) -> ExprId {
        match (a, b) {
            (_, ZERO) => a,
            (ZERO, _) => self.neg(b),
            _ => self.push(Expr::Sub(a, b)),
        }
    }

    pub fn mul(&mut self, a: ExprId, b: ExprId) -> ExprId {
        match (a, b) {
            (ZERO, _) | (_, ZERO) => ZERO,
            (ONE, other) | (other, ONE) => other,
            _ => self.push(Expr::Mul(a, b)),
        }
    }

    pub fn div(&mut self, a: ExprId, b: ExprId) -> ExprId {
        if b == ONE { a } else { self.push(Expr::Div(a, b)) }
    }

    pub fn scale(&mut self, factor: f64, a: ExprId) -> ExprId {
        let factor = self.number(factor);
        self.mul(factor, a)
    }

    pub fn call(&mut self, function: Function, a: ExprId) -> ExprId {
        self.push(Expr::Call(function, a))
    }

    pub fn less(&mut self, a: ExprId, b: ExprId) -> ExprId {
        self.push(Expr::Less(a, b))
    }

    pub fn select(&mut self, test: ExprId, yes: ExprId, no: ExprId) -> ExprId {
        self.push(Expr::Select(test, yes, no))
    }
}

impl Deviation {
    /// Independent deviations add as variances do.
    fn combine(self, other: Self) -> Self {
        if self.source == other.source {
            return Self { shift: self.shift + other.shift, ..self };
        }
        let variance =
            |d: Self| d.shift * d.shift / if d.shape == Distribution::Uniform { 3.0 } else { 1.0 };
        Self {
            shape: Distribution::Normal,
            shift: (variance(self) + variance(other)).sqrt(),
            ..self
        }
    }
}
