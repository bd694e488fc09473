//! Drops the elements that cannot affect an output.
//!
//! A source that sets its voltage passes any current, so unless that current is sensed, its two
//! nodes count as one. Current then stays within a block of the graph that is left. A voltage is
//! the sum along a path of a spanning forest, so it needs the sources and blocks on that path.
//! Each element that is needed needs its own voltage and its controls in turn.

use pddc_base::diagnostic::{Diagnostic, Report, Result, list};
use pddc_base::lists::Lists;
use petgraph::unionfind::UnionFind;

use super::graph::{Edge, Forest, blocks};
use super::{Probe, Problem, faults};
use crate::{Circuit, ElementId, GROUND, InstanceId, Kind, NodeId, Noise, Pair, TOP};

pub fn prune(problem: &mut Problem, report: &mut Report) -> Result<()> {
    // A sensor that the first round frees can part two blocks in the second.
    let mut dropped = Vec::new();
    for round in 0..2 {
        let mut search = Search::new(problem);
        for output in &problem.outputs {
            match output.probe {
                Probe::Voltage(nodes) => search.need_voltage(nodes)?,
                Probe::Current(source) => search.pending.push(source.0),
            }
        }
        search.close()?;
        let is_heard = |input: &&super::Input| {
            input.drive.iter().any(|&(at, _)| search.needed[problem.sources[at].index()])
        };
        let is_last = round == 1 || search.needed.iter().all(|&needed| needed);
        for input in problem.inputs.iter().filter(|input| is_last && !is_heard(input)) {
            let source = &problem.circuit.elements[problem.sources[input.drive[0].0]];
            let warning = Diagnostic::warning(format!(
                "`{}` cannot affect the output, so the response is 0",
                input.name
            ));
            report.remark(warning.at(source.span, "").help("check the connections between them"));
        }
        search.pending.extend(problem.sources.iter().map(|source| source.0));
        search.close()?;
        search.check_loops()?;
        dropped.extend(search.dropped_parts());
        let (is_whole, needed) = (search.forest.is_one_tree(), search.needed);
        if !is_whole || needed.contains(&false) {
            retain(problem, &needed);
        }
        if is_last {
            break;
        }
    }
    problem.circuit.aliases.clear();
    // Where the bias follows, what carries no signal may still set it.
    if let Some((_, span)) = dropped.first().filter(|_| !problem.circuit.follows) {
        let names = list(dropped.iter().map(|(name, _)| name));
        let verb = if dropped.len() == 1 { "is" } else { "are" };
        let warning =
            Diagnostic::warning(format!("{names} cannot affect the output, and {verb} left out"));
        report.remark(warning.at(*span, ""));
    }
    Ok(())
}

const NO_BLOCK: u32 = u32::MAX;

/// An edge's label is its element's index.
struct Search<'a> {
    circuit: &'a Circuit,
    forest: Forest,
    /// The merged sources that close a loop.
    loops: Vec<Edge>,
    /// By element.
    needed: Vec<bool>,
    is_merged: Vec<bool>,
    /// The second is that of a current mirror's other half, whose label is past those of the elements.
    blocks_of: Vec<[u32; 2]>,
    /// Each inductor with each of its couplings, in order.
    couplings: Vec<[u32; 2]>,
    blocks: Lists<u32>,
    is_block_needed: Vec<bool>,
    merged_nodes: UnionFind<u32>,
    pending: Vec<u32>,
}

impl<'a> Search<'a> {
    fn new(problem: &'a Problem) -> Self {
        let circuit = &problem.circuit;
        let count = circuit.elements.len();
        let mut is_merged: Vec<_> =
            circuit.elements.iter().map(|e| e.kind.sets_voltage()).collect();
        let mut is_driven = vec![false; count];
        problem.sources.iter().for_each(|source| is_driven[source.index()] = true);
        for output in &problem.outputs {
            if let Probe::Current(source) = output.probe {
                is_merged[source.index()] = false;
            }
        }
        let (mut edges, mut pending) = (Vec::<Edge>::with_capacity(count), Vec::new());
        let mut couplings = Vec::new();
        for (element, index) in circuit.elements.iter().zip(0..) {
            for sensed in element.kind.sensed_elements() {
                is_merged[sensed.index()] = false;
            }
            // A nullator's equation is what fixes some norator's current, so all are needed.
            match element.kind {
                Kind::Coupling { inductors, .. } => {
                    couplings.extend(inductors.map(|id| [id.0, index]))
                }
                Kind::CurrentSource { .. } if !is_driven[index as usize] => {}
                Kind::Nullator { .. } | Kind::VoltageMirror { .. } => pending.push(index),
                Kind::Norator { nodes } => {
                    pending.push(index);
                    edges.push((nodes, index));
                }
                Kind::CurrentMirror { nodes } => {
                    pending.push(index);
                    edges.push(([nodes[0], GROUND], index));
                    edges.push(([nodes[1], GROUND], count as u32 + index));
                }
                kind => edges.extend(kind.terminals().map(|nodes| (nodes, index))),
            }
        }
        couplings.sort_unstable();
        let merges = |&(_, label): &Edge| is_merged.get(label as usize) == Some(&true);
        edges.sort_by_key(|edge| !merges(edge));
        let mut merged_nodes = UnionFind::new(circuit.nodes.len());
        let mut loops: Vec<_> = edges.iter().copied().take_while(merges).collect();
        loops.retain(|([a, b], _)| !merged_nodes.union(a.0, b.0));
        let contracted =
            |&(ends, label): &Edge| (ends.map(|end| NodeId(merged_nodes.find(end.0))), label);
        let mut blocks_of = vec![[NO_BLOCK; 2]; count];
        let block_count =
            blocks(circuit.nodes.len(), edges.iter().map(contracted), |label, block| {
                blocks_of[label as usize % count][label as usize / count] = block
            });
        // In the elements' order, so that the search reads them in sequence.
        let members = blocks_of
            .iter()
            .zip(0..)
            .flat_map(|(blocks, index)| blocks.map(|block| (block, index)));
        let members = members.filter(|&(block, _)| block != NO_BLOCK);
        let blocks =
            Lists::grouped(block_count, members.map(|(block, index)| (block as usize, index)));
        let (forest, _) = Forest::new(circuit.nodes.len(), &edges);
        Self {
            circuit,
            forest,
            loops,
            needed: vec![false; count],
            is_merged,
            blocks_of,
            couplings,
            is_block_needed: vec![false; blocks.count()],
            blocks,
            merged_nodes,
            pending,
        }
    }

    fn need_voltage(&mut self, nodes: Pair) -> Result<()> {
        let [a, b] = nodes.map(|node| self.forest.root(node));
        if a != b {
            return Err(faults::floating(self.circuit, |node| self.forest.root(node) == a.max(b)));
        }
        self.forest.take_path(nodes, &mut self.pending);
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        let count = self.needed.len() as u32;
        while let Some(label) = self.pending.pop() {
            let id = ElementId(label % count);
            if std::mem::replace(&mut self.needed[id.index()], true) {
                continue;
            }
            for block in self.blocks_of[id.index()].into_iter().filter(|&block| block != NO_BLOCK) {
                if !std::mem::replace(&mut self.is_block_needed[block as usize], true) {
                    self.pending.extend(&self.blocks[block as usize]);
                }
            }
            let later = &self.couplings[self.couplings.partition_point(|pair| pair[0] < id.0)..];
            self.pending
                .extend(later.iter().take_while(|pair| pair[0] == id.0).map(|pair| pair[1]));
            let kind = self.circuit.elements[id].kind;
            self.pending.extend(kind.sensed_elements().iter().map(|id| id.0));
            let voltages = match kind {
                Kind::VoltageMirror { nodes } | Kind::CurrentMirror { nodes } => {
                    nodes.map(|node| Some([node, GROUND]))
                }
                _ => [kind.terminals(), kind.sensed_nodes()],
            };
            voltages.into_iter().flatten().try_for_each(|nodes| self.need_voltage(nodes))?;
        }
        Ok(())
    }

    /// Sources in a loop contradict each other, so none of them can be quietly dropped.
    fn check_loops(&self) -> Result<()> {
        let merged = |node: NodeId| self.merged_nodes.find(node.0) as usize;
        let mut matters = vec![false; self.circuit.nodes.len()];
        for index in (0..self.needed.len()).filter(|&at| self.needed[at] && self.is_merged[at]) {
            if let Some([node, _]) = self.circuit.elements[index].kind.terminals() {
                matters[merged(node)] = true;
            }
        }
        let is_fault = |&&([a, b], label): &&Edge| {
            (a != b || self.needed[label as usize]) && matters[merged(a)]
        };
        let Some(&(ends, chord)) = self.loops.iter().find(is_fault) else { return Ok(()) };
        let is_source = |id: ElementId| self.is_merged[id.index()] && id.0 != chord;
        Err(faults::source_loop(self.circuit, is_source, (ends, chord)))
    }

    /// The top-level parts that go as a whole. What only loads an ideal source goes unsaid.
    fn dropped_parts(&self) -> Vec<(String, pddc_base::diagnostic::Span)> {
        if !self.needed.contains(&false) {
            return Vec::new();
        }
        let circuit = self.circuit;
        let mut outermost: Vec<InstanceId> = Vec::new();
        for (index, instance) in circuit.instances.iter().enumerate() {
            let parent = instance.parent.filter(|&parent| parent != TOP);
            outermost
                .push(parent.map_or(InstanceId::new(index), |parent| outermost[parent.index()]));
        }
        let mut is_settled = vec![false; outermost.len()];
        for (element, needed) in circuit.elements.iter().zip(&self.needed) {
            is_settled[outermost[element.instance.index()].index()] |= needed;
        }
        let mut parts = Vec::new();
        for (index, element) in circuit.elements.iter().enumerate() {
            let holder = outermost[element.instance.index()];
            let is_idle = element.kind.value().is_none()
                || (self.blocks_of[index][0] == NO_BLOCK && !self.is_merged[index]);
            if self.needed[index] || is_idle {
                continue;
            } else if holder == TOP {
                parts.push((element.name.clone(), element.span));
            } else if !std::mem::replace(&mut is_settled[holder.index()], true) {
                parts.push((circuit.instances[holder].path.clone(), element.span));
            }
        }
        parts
    }
}

/// Keeps the `needed` elements. A part that then has no path to ground gets one at its first node,
/// which changes no voltage that matters.
fn retain(problem: &mut Problem, needed: &[bool]) {
    let circuit = &mut problem.circuit;
    let mut kept = 0;
    let mut renumber = |&needed: &bool| {
        kept += usize::from(needed);
        needed.then(|| ElementId::new(kept - 1))
    };
    let ids: Vec<_> = needed.iter().map(&mut renumber).collect();
    let mut flags = needed.iter();
    circuit.elements.retain(|_| flags.next() == Some(&true));

    let mut edges = Vec::new();
    for element in &circuit.elements {
        match element.kind {
            Kind::VoltageMirror { nodes } | Kind::CurrentMirror { nodes } => {
                edges.extend(nodes.map(|node| ([node, GROUND], 0)))
            }
            kind => edges.extend(kind.terminals().map(|nodes| (nodes, 0))),
        }
    }
    let (forest, _) = Forest::new(circuit.nodes.len(), &edges);
    let mut numbers = vec![GROUND; circuit.nodes.len()];
    for (node, id) in std::mem::take(&mut circuit.nodes).into_iter().zip((0..).map(NodeId)) {
        if id == GROUND || forest.root(id) != id {
            numbers[id.index()] = circuit.add_node(node.name);
        }
    }
    let rename =
        |nodes: &mut [NodeId]| nodes.iter_mut().for_each(|node| *node = numbers[node.index()]);
    let relink = |id: &mut ElementId| ids[id.index()].inspect(|new| *id = *new).is_some();
    for element in &mut circuit.elements {
        element.kind.terminals_mut().into_iter().for_each(|nodes| rename(nodes));
        element.kind.sensed_nodes_mut().into_iter().for_each(|nodes| rename(nodes));
        element.kind.sensed_elements_mut().iter_mut().for_each(|id| _ = relink(id));
    }
    circuit.instances.iter_mut().for_each(|instance| rename(&mut instance.pins));
    circuit.noise.retain_mut(|noise| match noise {
        Noise::Thermal { resistor, .. } => relink(resistor),
        Noise::Current { nodes, .. } => {
            let is_connected = forest.root(nodes[0]) == forest.root(nodes[1]);
            rename(nodes);
            is_connected
        }
    });
    problem.sources.iter_mut().for_each(|id| _ = relink(id));
    for output in &mut problem.outputs {
        match &mut output.probe {
            Probe::Voltage(nodes) => rename(nodes),
            Probe::Current(source) => _ = relink(source),
        }
    }
}
