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

    for (index, function) in program.functions.iter_mut().enumerate() {
        function.recursive = is_on_cycle(index, &edges);
    }
    for (index, global) in program.globals.iter_mut().enumerate() {
        global.may_be_circular = is_on_cycle(functions + index, &edges);
    }
}

fn is_on_cycle(start: usize, edges: &[Vec<usize>]) -> bool {
    let (mut seen, mut open) = (vec![false; edges.len()], edges[start].clone());
    while let Some(vertex) = open.pop().filter(|_| !seen[start]) {
        if !std::mem::replace(&mut seen[vertex], true) {
            open.extend(&edges[vertex]);
        }
    }
    seen[start]
}
