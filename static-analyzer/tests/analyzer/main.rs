//! Tests of what can be asked of a logical plan. `runner/tests/plans` pins the plans that queries get.

mod holders;
mod reuse;

use xcleave_static_analyzer::{Catalog, LogicalPlan, Request, SourceId, SourceInfo, plan};
use xcleave_xml::QName;
use xcleave_xquery::compile;
use xcleave_xquery::ir::Expr;

struct OneDocument;

impl Catalog for OneDocument {
    fn source(&mut self, request: Request<'_>) -> Option<(SourceId, SourceInfo)> {
        matches!(request, Request::Input).then(|| {
            (
                SourceId(0),
                SourceInfo {
                    name: "shop.xml".into(),
                    is_single: true,
                    containers: Vec::new(),
                    held: None,
                },
            )
        })
    }

    fn constant(&mut self, _: &Expr) -> Option<String> {
        None
    }

    fn length_of(&self, _: &QName) -> Option<usize> {
        None
    }
}

fn plan_of(query: &str) -> LogicalPlan {
    let program =
        compile(query, &Default::default()).unwrap_or_else(|error| panic!("{query}: {error}"));
    plan(program, &mut OneDocument)
}
