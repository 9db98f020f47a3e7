//! Finds the functions and variables that may depend on themselves.

use crate::ir::{Body, ExprKind};
use crate::{Effect, Program};

/// Sets `recursive` on functions and `may_be_circular` on variables.
pub(super) fn mark_cycles(program: &mut Program) {
    // The vertexes are the functions, then the variables, then one for "any function".
    let functions = program.functions.len();
    let any_function = functions + program.globals.len();
    let targets = |body: Option<&Body>| {
        let mut targets = Vec::new();
        body.inspect(|body| {
            body.expr.walk(&mut |expr| match &expr.kind {
                ExprKind::Call(id, _) => targets.push(id.0),
                ExprKind::Closure(closure) => targets.push(closure.function.0),
                ExprKind::Global(id) => targets.push(functions + id.0),
                _ if expr.builtin().is_some_and(|it| it.effect() == Effect::Nondeterministic) => {
                    targets.push(any_function)
                }
                _ => {}
            })
        });
        targets
    };
    let bodies = program.functions.iter().map(|function| Some(&function.body));
    let bodies = bodies.chain(program.globals.iter().map(|global| global.initializer.as_ref()));
    let mut edges: Vec<_> = bodies.map(targets).collect();
    edges.push((0..functions).collect());

    let on_cycle = on_cycles(&edges);
    for (index, function) in program.functions.iter_mut().enumerate() {
        function.recursive = on_cycle[index];
    }
    for (index, global) in program.globals.iter_mut().enumerate() {
        global.may_be_circular = on_cycle[functions + index];
    }
}

/// Tells for each vertex whether it is on a cycle, by Kosaraju's search for strongly connected components.
fn on_cycles(edges: &[Vec<usize>]) -> Vec<bool> {
    let mut sources = vec![Vec::new(); edges.len()];
    for (source, targets) in edges.iter().enumerate() {
        targets.iter().for_each(|&target| sources[target].push(source));
    }
    let mut seen = vec![false; edges.len()];
    let order: Vec<_> = (0..edges.len()).flat_map(|it| post_order(it, edges, &mut seen)).collect();
    seen.fill(false);
    let mut on_cycle = vec![false; edges.len()];
    for &start in order.iter().rev() {
        let component = post_order(start, &sources, &mut seen);
        for &vertex in &component {
            on_cycle[vertex] = component.len() > 1 || edges[vertex].contains(&vertex);
        }
    }
    on_cycle
}

/// The vertexes that `start` reaches and that are not yet `seen`, in the order in which a depth-first search ends.
fn post_order(start: usize, edges: &[Vec<usize>], seen: &mut [bool]) -> Vec<usize> {
    let mut enter = |vertex: usize| {
        (!std::mem::replace(&mut seen[vertex], true)).then(|| (vertex, edges[vertex].iter()))
    };
    let (mut open, mut finished) = (Vec::from_iter(enter(start)), Vec::new());
    while let Some((vertex, targets)) = open.last_mut() {
        match targets.next() {
            Some(&target) => open.extend(enter(target)),
            None => {
                finished.push(*vertex);
                open.pop();
            }
        }
    }
    finished
}
