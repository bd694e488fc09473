//! A linear circuit: primitive elements on numbered nodes, with the hierarchy that they came from.

mod ammeter;
mod expr;
mod grid;
mod kind;
mod names;
mod port;
mod simulation;
mod weight;

pub use ammeter::Ammeters;
pub use expr::{Expr, ExprId};
pub use grid::Grid;
pub use kind::{Kind, Response};
pub(crate) use names::NameMap;
pub use names::{name_key, spellings};
pub use pddc_base::function::Function;
pub use port::{NetworkPort, PortPlace};
pub use simulation::Simulation;
pub use weight::{Term, Weight};

use pddc_base::diagnostic::{FileId, Span};
use pddc_base::index::index_type;

index_type!(NodeId => Node);
index_type!(ElementId => Element);
index_type!(InstanceId => Instance);
index_type!(QuantityId => Quantity);

pub const GROUND: NodeId = NodeId(0);
/// The instance that stands for the netlist's top level.
pub const TOP: InstanceId = InstanceId(0);

#[derive(Clone, Debug, Default)]
pub struct Circuit {
    pub title: String,
    /// The name of the simulator whose meanings it was read with, unless it showed none.
    pub dialect: Option<&'static str>,
    pub nodes: Vec<Node>,
    /// Other paths to nodes: the pins of instances, such as `X1.out`.
    pub aliases: Vec<(String, NodeId)>,
    /// Instances of one subcircuit list their elements in the same order.
    pub elements: Vec<Element>,
    /// A parent comes before its children.
    pub instances: Vec<Instance>,
    pub quantities: Vec<Quantity>,
    pub exprs: Vec<Expr>,
    pub noise: Vec<Noise>,
    /// In degrees Celsius.
    pub temperature: f64,
    /// The same as the quantity `temp`, and the factor by which that scales thermal noise.
    pub celsius: Option<ExprId>,
    pub warmth: Option<ExprId>,
    /// Whether nonlinear devices were replaced by their small-signal models.
    pub linearized: bool,
    /// The values on which those models depend, through the operating point or directly.
    pub biasing: Vec<ExprId>,
    /// Whether the models are to move with those values.
    pub follows: bool,
    /// Where it does: the symbols of the design, and the values over which the whole kernel is checked.
    pub ranges: Vec<(QuantityId, [f64; 2])>,
    /// What its small-signal models are checked against.
    pub simulation: Option<Simulation>,
    /// The netlist's `.ac` line.
    pub grid: Option<Grid>,
    /// The responses that the netlist prints or plots, as `--out` would spell them.
    pub printed: Vec<(String, Span)>,
    pub noise_card: Option<NoiseCard>,
    /// Those that the netlist marks. They hold only until a problem is posed.
    pub ports: Vec<NetworkPort>,
    /// The netlist's `.step` lines, outermost first.
    pub steps: Vec<Step>,
    pub settled: Vec<Settled>,
}

/// The netlist's `.noise` line, with its ports as `--out` and `--in` would spell them.
#[derive(Clone, Debug)]
pub struct NoiseCard {
    pub output: String,
    pub input: String,
    pub grid: Option<Grid>,
    pub span: Span,
}

/// A value that was taken as a number while reading, so the parameters in it cannot vary later.
#[derive(Clone, Copy, Debug)]
pub struct Settled {
    pub value: ExprId,
    pub span: Span,
    /// If it is a source's AC value, which counts only where several sources are summed.
    pub source: Option<ElementId>,
}

#[derive(Clone, Debug)]
pub struct Node {
    /// The whole path, such as `XQ1.bi`.
    pub name: String,
}

/// A subcircuit instance, or a device that became several elements.
#[derive(Clone, Debug)]
pub struct Instance {
    pub path: String,
    /// The name of its subcircuit or small-signal model.
    pub definition: String,
    pub parent: Option<InstanceId>,
    pub pins: Vec<NodeId>,
}

/// A named value that can stay variable at run time: a top-level `.param` or an element's value.
#[derive(Clone, Debug)]
pub struct Quantity {
    /// The name that `--symbols` and `--set` take, such as `gain`, `R1` or `XQ1.Gm`.
    pub name: String,
    pub is_param: bool,
    pub role: Role,
    /// `None` if the netlist gives no value.
    pub definition: Option<ExprId>,
    /// The SI unit's symbol, or nothing.
    pub unit: &'static str,
    pub spread: Option<Spread>,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    /// A parameter, or a linear element's value.
    Value,
    /// A source's DC value, a device's size or the temperature. No pattern selects it while others
    /// fit. One that the netlist does not state is a symbol only when it is named.
    Bias { is_stated: bool },
    /// Part of a device's small-signal model.
    SmallSignal,
}

/// A tolerance from `mc()`, `gauss()` and their kin, relative to the nominal value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Spread {
    Uniform {
        half_width: f64,
    },
    Normal {
        sigma: f64,
    },
    /// Either end of a range, and nothing between.
    Ends {
        half_width: f64,
    },
}

#[derive(Clone, Debug)]
pub struct Element {
    /// The whole path, such as `XQ1.Gm`.
    pub name: String,
    pub kind: Kind,
    /// The innermost instance that holds it.
    pub instance: InstanceId,
    pub span: Span,
}

/// Plus node, then minus node. Current is counted from plus, through the element, to minus.
pub type Pair = [NodeId; 2];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Phasor {
    pub magnitude: f64,
    pub degrees: f64,
}

#[derive(Clone, Debug)]
pub enum Noise {
    /// A physical resistor, with its own `warmth` if it is not at the circuit's temperature.
    Thermal { resistor: ElementId, warmth: Option<ExprId> },
    /// A device's current noise, of `density` × `scale` / f^`exponent` A²/Hz.
    Current { name: String, nodes: Pair, density: f64, scale: Option<ExprId>, exponent: f64 },
}

#[derive(Clone, Debug)]
pub struct Step {
    pub quantity: QuantityId,
    pub values: Vec<f64>,
}

impl Circuit {
    /// The value of every expression, with `values` in place of those quantities' definitions.
    /// Whatever depends on a quantity with no value is NaN.
    pub fn evaluate(&self, values: &[(QuantityId, f64)]) -> Vec<f64> {
        let mut given = vec![None; if values.is_empty() { 0 } else { self.quantities.len() }];
        for &(quantity, value) in values {
            given[quantity.index()] = Some(value);
        }
        let mut results: Vec<f64> = Vec::with_capacity(self.exprs.len());
        for expr in &self.exprs {
            let value = expr.compute(&results, |id| {
                let defined = || self.quantities[id].definition.map(|e| results[e.index()]);
                given.get(id.index()).copied().flatten().or_else(defined).unwrap_or(f64::NAN)
            });
            results.push(value);
        }
        results
    }

    /// A quantity with no value that an expression depends on.
    pub fn undefined_in(&self, expr: ExprId) -> Option<&Quantity> {
        let mut seen = vec![false; expr.index() + 1];
        let mut pending = vec![expr];
        while let Some(id) = pending.pop() {
            match self.exprs[id] {
                _ if std::mem::replace(&mut seen[id.index()], true) => {}
                Expr::Quantity(id) => match self.quantities[id].definition {
                    Some(definition) => pending.push(definition),
                    None => return Some(&self.quantities[id]),
                },
                expr => pending.extend(expr.operands()),
            }
        }
        None
    }

    /// The start of the netlist: the place of what no card holds.
    pub fn start(&self) -> Span {
        Span { file: FileId(0), start: 0, end: 0 }
    }

    pub fn add_node(&mut self, name: String) -> NodeId {
        self.nodes.push(Node { name });
        NodeId::new(self.nodes.len() - 1)
    }

    pub fn add_element(&mut self, element: Element) -> ElementId {
        self.elements.push(element);
        ElementId::new(self.elements.len() - 1)
    }
}

impl Instance {
    /// Whether it is the top level or an `X` card, and not a single device.
    pub fn is_subcircuit(&self, circuit: &Circuit) -> bool {
        let Some(parent) = self.parent else { return true };
        let own = self.path.strip_prefix(&circuit.instances[parent].path).unwrap_or(&self.path);
        own.trim_start_matches('.').starts_with(['X', 'x'])
    }
}
