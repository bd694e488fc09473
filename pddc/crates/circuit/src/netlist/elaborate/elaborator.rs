//! The circuit under construction, and the means to add nodes, elements and values to it.

use std::sync::Arc;

use pddc_base::diagnostic::{Diagnostic, Report, Result, Span};
use rustc_hash::{FxHashMap, FxHashSet};

use super::scopes::{Binding, Parameters, Scope, ScopeId};
use crate::netlist::arena::Arena;
use crate::netlist::deck::{BodyId, Deck};
use crate::netlist::device::{BinCard, Model, ModelCard};
use crate::netlist::dialect::Rules;
use crate::netlist::scanner::Scanner;
use crate::netlist::{FlatNetlist, ReadOptions, limits, shapes};
use crate::{
    Circuit, Element, ElementId, Expr, ExprId, GROUND, Instance, InstanceId, Kind, NameMap, NodeId,
    Pair, Quantity, QuantityId, Role, TOP, name_key,
};

/// The state of one flattening. Each kind of card has its methods in a file of its own.
pub struct Elaborator<'a> {
    pub deck: &'a Deck,
    pub options: &'a ReadOptions,
    pub report: &'a mut Report,
    /// Its circuit's expressions are in `arena` until the end.
    pub flat: FlatNetlist,
    pub arena: Arena,
    pub scopes: Vec<Scope>,
    pub parameters: Parameters,
    /// By the whole path. An instance's pins are here too.
    pub nodes: NameMap<NodeId>,
    /// How often each element's path has been seen.
    pub names: NameMap<u32>,
    pub sensed: Sensed,
    /// By the key of the whole path.
    pub inductors: FxHashMap<String, ElementId>,
    /// The inductors that stand for several in parallel.
    pub multiplied: FxHashSet<ElementId>,
    pub models: Models,
    pub noted_rser: bool,
    /// Whether any body has a diode or a transistor.
    pub has_devices: bool,
    /// Whether an element drifts with temperature.
    pub drifts: bool,
    /// The temperature at which values are given, in degrees Celsius.
    pub nominal_temperature: f64,
    /// The places that have a remark, so that a subcircuit's card gets only one.
    pub remarked: FxHashSet<Span>,
    /// What has been spent of the limits.
    pub cards: usize,
    pub bytes: usize,
    pub steps: usize,
}

/// The card being read, or the group of elements that it has become.
#[derive(Clone)]
pub struct Part {
    /// The whole path.
    pub name: String,
    pub scope: ScopeId,
    pub instance: InstanceId,
    pub span: Span,
}

impl Part {
    pub fn member(&self, name: &str) -> Self {
        Self { name: format!("{}.{name}", self.name), ..*self }
    }
}

/// The currents that are sensed.
#[derive(Default)]
pub struct Sensed {
    /// Each one's whole path, its name as written, and its place.
    pub currents: Vec<(String, String, Span)>,
    /// By the key of the whole path.
    pub indices: FxHashMap<String, usize>,
}

/// The models that have been read.
#[derive(Default)]
pub struct Models {
    /// By the scope that defines each, and its key.
    pub in_scope: FxHashMap<Binding, Result<Arc<Model>>>,
    pub cards: Shared<Result<ModelCard>>,
    pub bins: Shared<Arc<[Result<BinCard>]>>,
}

/// What the instances of a body share, by that body and the model's key.
type Shared<T> = FxHashMap<(BodyId, String), (Names, T)>;

/// The names in a `.model` card, which tell whether another instance can share it.
#[derive(Default)]
pub struct Names {
    /// Those that each instance has a value of its own for: its key, and a place where it is used.
    pub arguments: Vec<(String, Span)>,
    /// The keys of the parameters and functions that the top level gave.
    pub global: FxHashSet<String>,
    /// Whether the card took anything else from the instance that it was read for.
    pub is_private: bool,
}

pub fn cannot_vary(span: Span) -> Diagnostic {
    Diagnostic::error("this value cannot depend on the frequency")
        .at(span, "")
        .help("that of a resistor, a capacitor, an inductor or a linear source can")
}

impl<'a> Elaborator<'a> {
    /// It makes room for about so many `cards`, since growing would copy a large circuit over and over.
    pub fn new(
        deck: &'a Deck,
        cards: usize,
        options: &'a ReadOptions,
        report: &'a mut Report,
    ) -> Self {
        let (path, definition) = (String::new(), String::new());
        let mut circuit = Circuit {
            title: deck.title.clone(),
            dialect: deck.dialects.get(&deck.file).map(|dialect| dialect.name()),
            instances: vec![Instance { path, definition, parent: None, pins: Vec::new() }],
            temperature: 27.0,
            nodes: Vec::with_capacity(cards),
            elements: Vec::with_capacity(cards),
            quantities: Vec::with_capacity(2 * cards),
            noise: Vec::with_capacity(cards),
            ..Circuit::default()
        };
        circuit.add_node("0".into());
        Self {
            deck,
            options,
            report,
            flat: FlatNetlist { circuit, ..FlatNetlist::default() },
            arena: Arena::with_capacity(4 * cards),
            scopes: vec![Scope::top()],
            parameters: Parameters::new(deck, options),
            nodes: NameMap::with_capacity(cards / 2 + 1),
            names: NameMap::with_capacity(cards),
            sensed: Sensed::default(),
            inductors: FxHashMap::default(),
            multiplied: FxHashSet::default(),
            models: Models::default(),
            noted_rser: false,
            has_devices: deck.bodies.iter().any(|body| body.has_card("DJMQZ")),
            drifts: false,
            nominal_temperature: 27.0,
            remarked: FxHashSet::default(),
            cards: 0,
            bytes: 0,
            steps: 0,
        }
    }

    /// Those of the file that holds a place.
    pub(in crate::netlist) fn rules(&self, span: Span) -> &'static Rules {
        self.deck.dialects.get(&span.file).copied().unwrap_or_default().rules()
    }

    pub fn spend_bytes(&mut self, bytes: usize, span: Span) -> Result<()> {
        self.bytes += bytes;
        if self.bytes > limits::FLAT_BYTES {
            let error = limits::exceeded("bytes in the flattened netlist", limits::FLAT_BYTES);
            return Err(error.at(span, ""));
        }
        Ok(())
    }

    /// `pddc linearize` puts a card's letter before a path that starts with another.
    pub fn element_path(&self, scope: ScopeId, name: &str) -> String {
        let bare = name.get(1..).and_then(|rest| rest.strip_prefix('.'));
        self.path(scope, bare.filter(|_| self.is_saved()).unwrap_or(name))
    }

    /// Whether `pddc linearize` wrote the netlist.
    pub fn is_saved(&self) -> bool {
        self.flat.option(shapes::MARK).is_some()
    }

    pub fn path(&self, scope: ScopeId, name: &str) -> String {
        match self.scopes[scope].instance {
            TOP => name.into(),
            instance => format!("{}.{name}", self.flat.circuit.instances[instance].path),
        }
    }

    pub fn is_ground(&self, key: &str) -> bool {
        matches!(key, "0" | "gnd") || self.deck.grounds.contains(&key)
    }

    pub fn is_global(&self, key: &str) -> bool {
        self.is_ground(key) || key.starts_with("$g_") || self.deck.globals.contains(key)
    }

    pub fn node_named(&mut self, scope: ScopeId, name: &str, span: Span) -> Result<NodeId> {
        if name == "0" {
            return Ok(GROUND);
        }
        if self.scopes[scope].instance == TOP
            && let Some(node) = self.nodes.get(name)
        {
            return Ok(node);
        }
        let key = name_key(name);
        if self.is_ground(&key) {
            return Ok(GROUND);
        }
        let path = if self.is_global(&key) { name.into() } else { self.path(scope, name) };
        self.spend_bytes(path.len(), span)?;
        let circuit = &mut self.flat.circuit;
        Ok(*self.nodes.entry(&path, || circuit.add_node(path.clone())))
    }

    pub fn node(&mut self, scope: ScopeId, scanner: &mut Scanner) -> Result<NodeId> {
        let word = scanner.plain_word().ok_or_else(|| scanner.expected("a node"))?;
        self.node_named(scope, word.text, word.span)
    }

    pub fn pair(&mut self, scope: ScopeId, scanner: &mut Scanner) -> Result<Pair> {
        Ok([self.node(scope, scanner)?, self.node(scope, scanner)?])
    }

    pub fn inner_node(&mut self, part: &Part, name: &str) -> NodeId {
        self.flat.circuit.add_node(format!("{}#{name}", part.name))
    }

    pub fn add(&mut self, part: &Part, kind: Kind) -> ElementId {
        let Part { ref name, instance, span, .. } = *part;
        self.flat.circuit.add_element(Element { name: name.clone(), kind, instance, span })
    }

    /// The same part, as an instance that holds several elements.
    pub fn group(&mut self, part: &Part, definition: &str, pins: &[NodeId]) -> Part {
        let instances = &mut self.flat.circuit.instances;
        instances.push(Instance {
            path: part.name.clone(),
            definition: definition.into(),
            parent: Some(part.instance),
            pins: pins.into(),
        });
        Part { instance: InstanceId::new(instances.len() - 1), ..part.clone() }
    }

    /// Gives a value the part's name, so that it can be set or left variable.
    pub fn quantity(
        &mut self,
        part: &Part,
        unit: &'static str,
        value: Option<ExprId>,
    ) -> Result<ExprId> {
        if value.is_some_and(|value| self.arena.varies(value)) {
            return Err(cannot_vary(part.span));
        }
        let definition = self.take_override(&part.name, false).or(value);
        if let Some(value) = definition.and_then(|expr| self.arena.value(expr))
            && !value.is_finite()
        {
            return Err(Diagnostic::error(format!("the value of `{}` is {value}", part.name))
                .at(part.span, "")
                .help("look for a division by zero, or a function outside its domain"));
        }
        let (name, span) = (part.name.clone(), part.span);
        let spread = value.and_then(|expr| self.arena.spread(expr));
        Ok(self.add_quantity(Quantity {
            name,
            is_param: false,
            role: Role::Value,
            definition,
            unit,
            spread,
            span,
        }))
    }

    pub fn add_quantity(&mut self, quantity: Quantity) -> ExprId {
        let quantities = &mut self.flat.circuit.quantities;
        let value = quantity.definition.and_then(|expr| self.arena.value(expr));
        quantities.push(quantity);
        self.arena.leaf(Expr::Quantity(QuantityId::new(quantities.len() - 1)), value)
    }

    pub fn remark(&mut self, remark: Diagnostic) {
        let is_new = remark.labels.first().is_none_or(|&(span, _)| self.remarked.insert(span));
        if is_new {
            self.report.remark(remark);
        }
    }
}
