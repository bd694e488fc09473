//! From formulas to expressions, with names resolved and `.func` written out.

mod calls;

use pddc_base::diagnostic::{Diagnostic, Result, Span};

use super::elaborator::{Elaborator, Names, cannot_vary};
use super::scopes::{Binding, Context, Scope, ScopeId, Scoping};
use crate::netlist::arena::ONE;
use crate::netlist::formula::{Formula, Term};
use crate::netlist::limits;
use crate::netlist::signal::{Control, Step, as_fixed};
use crate::{ExprId, GROUND, Settled, name_key};

/// One pass over a formula.
struct Pass<'p> {
    context: Context<'p>,
    is_laplace: bool,
    /// Parameters that have no value yet. If there are any, the result means nothing.
    needs: &'p mut Vec<Binding>,
    /// The functions being written out, outermost first.
    calls: Vec<String>,
    steps: usize,
    /// In a `.model` card: the names met so far, and whether an instance's own may stay open.
    model: Option<(&'p mut Names, bool)>,
}

impl<'p> Pass<'p> {
    fn new(context: Context<'p>, needs: &'p mut Vec<Binding>) -> Self {
        Self { context, is_laplace: false, needs, calls: Vec::new(), steps: 0, model: None }
    }
}

impl<'a> Elaborator<'a> {
    /// A value that may not depend on signals.
    pub(super) fn fixed(&mut self, scope: ScopeId, formula: &Formula) -> Result<ExprId> {
        let steps = self.signal(scope, formula, false)?;
        only_fixed(&steps, formula.span)
    }

    /// A value that is needed as a number now.
    pub(super) fn number(&mut self, scope: ScopeId, formula: &Formula) -> Result<f64> {
        let expr = self.fixed(scope, formula)?;
        self.known(expr, formula.span)
    }

    /// A number that the circuit is built from.
    pub(super) fn settled(&mut self, scope: ScopeId, formula: &Formula) -> Result<f64> {
        let value = self.fixed(scope, formula)?;
        self.settle(value, formula.span);
        self.known(value, formula.span)
    }

    pub(super) fn settle(&mut self, value: ExprId, span: Span) {
        self.flat.circuit.settled.push(Settled { value, span, source: None });
    }

    pub(super) fn known(&self, expr: ExprId, span: Span) -> Result<f64> {
        match self.arena.value(expr) {
            _ if self.arena.varies(expr) => Err(cannot_vary(span)),
            Some(value) if value.is_finite() => Ok(value),
            Some(value) => Err(Diagnostic::error(format!("this value is {value}")).at(span, "")),
            None => Err(Diagnostic::error("this value must be a number")
                .at(span, "it uses a name that is not defined")
                .help("define the name with `.param`, or give it a value with `--set`")),
        }
    }

    /// A value that may depend on voltages and currents, and in a Laplace transform on `s`.
    pub(super) fn signal(
        &mut self,
        scope: ScopeId,
        formula: &Formula,
        is_laplace: bool,
    ) -> Result<Vec<Step>> {
        self.evaluate(scope, formula, is_laplace, None, &[])
    }

    /// As `signal`, with names of the element's own.
    pub(super) fn signal_of(
        &mut self,
        scope: ScopeId,
        formula: &Formula,
        locals: &[(&str, Vec<Step>)],
    ) -> Result<Vec<Step>> {
        self.evaluate(scope, formula, false, None, locals)
    }

    /// A model's value. If it `may_wait`, each name that an instance gives is left open, as a
    /// [`Control::Current`] with its index among the arguments.
    pub(super) fn model_value(
        &mut self,
        scope: ScopeId,
        formula: &Formula,
        names: &mut Names,
        may_wait: bool,
    ) -> Result<Vec<Step>> {
        self.evaluate(scope, formula, false, Some((names, may_wait)), &[])
    }

    fn evaluate(
        &mut self,
        scope: ScopeId,
        formula: &Formula,
        is_laplace: bool,
        mut model: Option<(&mut Names, bool)>,
        locals: &[(&str, Vec<Step>)],
    ) -> Result<Vec<Step>> {
        let context = Context { scope, defines: None };
        loop {
            let mut needs = Vec::new();
            let model = model.as_mut().map(|(names, may_wait)| (&mut **names, *may_wait));
            let mut pass = Pass { is_laplace, model, ..Pass::new(context, &mut needs) };
            let steps = self.run(&mut pass, formula, locals)?;
            if needs.is_empty() {
                return Ok(steps);
            }
            needs.reverse();
            self.resolve(needs);
        }
    }

    /// A parameter's value, unless it `needs` others first.
    pub(super) fn attempt(
        &mut self,
        context: Context,
        formula: &Formula,
        needs: &mut Vec<Binding>,
    ) -> Result<ExprId> {
        let steps = self.run(&mut Pass::new(context, needs), formula, &[])?;
        only_fixed(&steps, formula.span)
    }

    fn run(
        &mut self,
        pass: &mut Pass,
        formula: &Formula,
        locals: &[(&str, Vec<Step>)],
    ) -> Result<Vec<Step>> {
        let scope = pass.context.scope;
        self.check_exclusive_or(formula);
        let mut steps: Vec<Step> = Vec::new();
        // Where each operand on the stack starts.
        let mut starts: Vec<usize> = Vec::new();
        for (term, span) in &formula.terms {
            let (span, mut start) = (*span, steps.len());
            let before = start;
            match term {
                Term::Number(value) => steps.push(Step::Fixed(self.arena.number(*value))),
                Term::Name(name) => {
                    let key = name_key(name);
                    match locals.iter().find(|(local, _)| *local == key) {
                        Some((_, value)) => steps.extend(value),
                        None if pass.is_laplace && key == "s" => steps.push(Step::S),
                        None => steps.push(match self.model_argument(pass, &key, span) {
                            Some(index) => Step::Control(Control::Current(index)),
                            None => Step::Fixed(self.name(pass, name, &key, span)?),
                        }),
                    }
                }
                Term::Voltage(..) | Term::Current(_) if pass.model.is_some() => {
                    return Err(not_fixed(span));
                }
                Term::Voltage(plus, minus) => {
                    let plus = self.node_named(scope, plus, span)?;
                    let minus = minus.as_ref().map(|name| self.node_named(scope, name, span));
                    let nodes = [plus, minus.transpose()?.unwrap_or(GROUND)];
                    steps.push(Step::Control(Control::Voltage(nodes)));
                }
                Term::Current(name) => {
                    steps.push(Step::Control(Control::Current(self.sensor(scope, name, span))))
                }
                Term::Call(name, count) => {
                    let bounds = starts.split_off(starts.len() - count);
                    start = bounds.first().copied().unwrap_or(start);
                    self.call(pass, name, span, &bounds, &mut steps)?;
                }
            }
            starts.push(start);
            self.count(pass, steps.len().saturating_sub(before).max(1), span)?;
        }
        Ok(steps)
    }

    fn count(&mut self, pass: &mut Pass, steps: usize, span: Span) -> Result<()> {
        pass.steps += steps;
        if pass.steps > limits::EXPRESSION_STEPS {
            let error = limits::exceeded("operations in an expression", limits::EXPRESSION_STEPS);
            return Err(error.at(span, ""));
        }
        self.spend_steps(steps, span)
    }

    pub(super) fn spend_steps(&mut self, steps: usize, span: Span) -> Result<()> {
        self.steps += steps;
        if self.steps.max(self.arena.exprs.len()) > limits::TOTAL_STEPS {
            let error = limits::exceeded("operations in all expressions", limits::TOTAL_STEPS);
            return Err(error.at(span, ""));
        }
        Ok(())
    }

    /// Notes a name in a `.model` card, and gives its index if it is left open.
    fn model_argument(&self, pass: &mut Pass, key: &str, span: Span) -> Option<usize> {
        let (names, may_wait) = pass.model.as_mut()?;
        if self.binding(pass.context, key).is_none_or(|(scope, _)| scope == Scope::TOP) {
            names.global.insert(key.into());
            return None;
        }
        if !*may_wait {
            names.is_private = true;
            return None;
        }
        let known = names.arguments.iter().position(|(other, _)| other == key);
        Some(known.unwrap_or_else(|| {
            names.arguments.push((key.into(), span));
            names.arguments.len() - 1
        }))
    }

    fn name(&mut self, pass: &mut Pass, name: &str, key: &str, span: Span) -> Result<ExprId> {
        let Some(binding) = self.binding(pass.context, key) else {
            return self.free_name(name, span);
        };
        let inner = self.shadow(pass.context, &binding);
        let mut value = |binding: Binding| {
            self.bound_value(&binding).unwrap_or_else(|| {
                pass.needs.push(binding);
                Ok(ONE)
            })
        };
        let (outer, inner) = (value(binding)?, inner.map(value).transpose()?);
        if self.parameters.scoping == Scoping::Unstated
            && pass.needs.is_empty()
            && let Some(Ok(top)) = self.bound_value(&(Scope::TOP, key.into()))
            && self.arena.value(top) != self.arena.value(outer)
        {
            let warning = format!("`{name}` is the subcircuit's own here, as in ngspice");
            let warning = Diagnostic::warning(warning).at(span, "HSPICE takes the top level's");
            self.remark(warning.help("choose with `.option parhier=global` or `parhier=local`"));
        }
        match inner {
            Some(inner)
                if pass.needs.is_empty() && self.arena.value(inner) != self.arena.value(outer) =>
            {
                let warning = Diagnostic::warning(format!(
                    "`{name}` is the subcircuit's own here, as in ngspice"
                ))
                .at(span, "other simulators take the one outside it")
                .help("rename one of the two");
                self.remark(warning);
                Ok(inner)
            }
            _ => Ok(outer),
        }
    }
}

pub fn only_fixed(steps: &[Step], span: Span) -> Result<ExprId> {
    as_fixed(steps).ok_or_else(|| not_fixed(span))
}

fn not_fixed(span: Span) -> Diagnostic {
    Diagnostic::error("this value cannot depend on a voltage, a current or time")
        .at(span, "")
        .help("write such a dependence as a `B` source")
}
