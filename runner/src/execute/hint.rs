//! Notices a query that finds nothing because the document has a default namespace.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use xcleave_static_analyzer::Plan;
use xcleave_xml::project::{Reach, Test};
use xcleave_xml::{Node, NodeKind};

use crate::Monitor;

pub(super) struct NamespaceHint {
    /// Whether the query names elements in no namespace, and none has been seen.
    is_missing: AtomicBool,
    default_namespace: OnceLock<String>,
}

impl NamespaceHint {
    pub fn new(plan: &Plan) -> Self {
        let held = plan
            .sources
            .iter()
            .filter_map(|source| source.held.as_ref())
            .map(|held| &*held.projection);
        let names_unqualified = plan.scans().map(|(_, scan)| &scan.projection).chain(held).any(|projection| {
            projection.ids().any(|path| {
                matches!(projection.last_step(path), (reach, Test::Named(name)) if reach != Reach::Attribute && name.uri.as_deref() == Some(""))
            })
        });
        Self { is_missing: AtomicBool::new(names_unqualified), default_namespace: OnceLock::new() }
    }

    pub fn look_at(&self, root: &Node) {
        let is_unqualified = |node: xcleave_xml::NodeRef<'_>| {
            node.kind() == NodeKind::Element
                && node.name().is_some_and(|name| name.uri().is_empty())
        };
        if self.is_missing.load(Relaxed) && root.get().subtree().any(is_unqualified) {
            self.is_missing.store(false, Relaxed);
        }
    }

    pub fn is_missing(&self) -> bool {
        self.is_missing.load(Relaxed)
    }

    /// Takes account of what another process has looked at.
    pub fn join(&self, is_missing: bool) {
        self.is_missing.fetch_and(is_missing, Relaxed);
    }

    pub fn note_default(&self, namespace: Option<String>) {
        namespace.into_iter().for_each(|namespace| _ = self.default_namespace.set(namespace));
    }

    pub fn report(&self, monitor: &Monitor) {
        if let Some(uri) = self.default_namespace.get().filter(|_| self.is_missing.load(Relaxed)) {
            monitor.note(format!(
                "the query names elements in no namespace, but the document's are in the default namespace {}: add --ns auto, or --ns ={0}",
                uri.escape_debug()
            ));
        }
    }
}
