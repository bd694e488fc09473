//! The parameters of a device and its model. Each that a law reads is ticked off, so that none is
//! ignored.

use std::cell::RefCell;

use pddc_circuit::ExprId;
use pddc_circuit::netlist::device::{Model, Modelled};

use crate::assembler::{Assembler, ZERO_CELSIUS};
use crate::real::{Operand, Real};

pub struct Parameters<'a> {
    assembler: &'a Assembler<'a>,
    /// A flag has no value.
    given: Vec<(&'a str, Option<ExprId>)>,
    unread: RefCell<Vec<&'a str>>,
}

pub struct Card<'a> {
    pub kind: &'a str,
    pub model: Parameters<'a>,
    pub own: Parameters<'a>,
    pub copies: Real<'a>,
    /// `off` or `on`.
    pub start: Option<&'static str>,
    /// The device's temperature, and that at which its model was measured.
    pub kelvin: Real<'a>,
    pub nominal_kelvin: Real<'a>,
}

impl<'a> Parameters<'a> {
    fn new(assembler: &'a Assembler<'a>, given: Vec<(&'a str, Option<ExprId>)>) -> Self {
        let unread = RefCell::new(given.iter().map(|&(key, _)| key).collect());
        Self { assembler, given, unread }
    }

    /// The last one given of `keys`, which are parted by blanks.
    pub fn get(&self, keys: &str) -> Option<Real<'a>> {
        let is_meant = |key: &str| keys.split(' ').any(|meant| meant == key);
        let (_, expr) = self.given.iter().rfind(|(key, _)| is_meant(key))?;
        let value = self.assembler.expr((*expr)?);
        self.pass_over(keys);
        Some(value)
    }

    pub fn or(&self, keys: &str, default: impl Operand) -> Real<'a> {
        self.get(keys).unwrap_or_else(|| self.assembler.real(default))
    }

    /// A choice between equations, which no symbol may move.
    pub fn choice(&self, key: &'a str) -> Option<f64> {
        let choice = self.get(key)?.constant();
        self.unread.borrow_mut().extend(choice.is_none().then_some(key));
        choice
    }

    /// A choice for which the law has only one value.
    pub fn require(&self, key: &'a str, value: f64) {
        if self.choice(key).is_some_and(|given| given != value) {
            self.unread.borrow_mut().push(key);
        }
    }

    /// For those that change neither the operating point nor the small-signal model.
    pub fn pass_over(&self, keys: &str) {
        self.unread.borrow_mut().retain(|&key| keys.split(' ').all(|other| other != key));
    }
}

impl<'a> Card<'a> {
    pub fn new(
        assembler: &'a Assembler<'a>,
        modelled: &'a Modelled,
        model: &'a Model,
        copies: ExprId,
    ) -> Self {
        let shared = model.params.iter().map(|(key, values)| (&**key, values.first().copied()));
        let own = modelled.params.iter().map(|(key, value)| (&**key, Some(*value)));
        let (kind, model) = (model.kind.as_str(), Parameters::new(assembler, shared.collect()));
        let own = Parameters::new(assembler, own.collect());
        own.pass_over("ic icvbe icvce icvds icvgs icvbs");

        let heated = assembler.celsius() + own.or("dtemp", model.or("t_rel_global", 0.0));
        let kelvin = own.or("temp", model.or("t_abs", heated)) + ZERO_CELSIUS;
        let nominal = model.or("tnom tref t_measured", assembler.option("tnom", 27.0));
        let (copies, start) = (assembler.expr(copies), modelled.start);
        Self { kind, model, own, copies, start, kelvin, nominal_kelvin: nominal + ZERO_CELSIUS }
    }

    /// How far the device is above its model's temperature.
    pub fn rise(&self) -> Real<'a> {
        self.kelvin - self.nominal_kelvin
    }

    /// 1 + a·ΔT + b·ΔT², where the model's `linear` and `square` are a and b.
    pub fn drift(&self, linear: &str, square: &str) -> Real<'a> {
        1.0 + (self.model.or(linear, 0.0) + self.model.or(square, 0.0) * self.rise()) * self.rise()
    }

    /// The parameters that no law has read.
    pub fn unread(&self) -> Vec<String> {
        let [model, own] = [&self.model, &self.own].map(|side| side.unread.borrow().clone());
        model.into_iter().chain(own).map(String::from).collect()
    }
}
