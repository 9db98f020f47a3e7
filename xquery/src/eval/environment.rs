//! The state of one run, which all its threads share.

use std::hash::Hash;
use std::sync::{Arc, Mutex, OnceLock, Weak};

use foldhash::HashMap;
use xcleave_atomic::Moment;
use xcleave_xml::{DocumentId, Node, NodeKind, QName, lock};

use super::{Builtin, NodePaths};
use crate::ir::Span;
use crate::value::OwningRun;
use crate::{HostDocuments, Item, LocalResources, Program, Resources, Result, Sequence};

/// What a run is given.
#[derive(Clone)]
pub struct Inputs {
    pub context_item: Option<Item>,
    /// The values of external variables. They are converted to the declared types as arguments are.
    pub variables: Vec<(QName, Sequence)>,
    pub resources: Arc<dyn Resources>,
    /// It is asked for a document before the resources are.
    pub host_documents: Option<Arc<dyn HostDocuments>>,
    /// The current date and time, whose timezone is the implicit one. By default the clock's when first needed.
    pub now: Option<Moment>,
}

impl Default for Inputs {
    fn default() -> Inputs {
        Inputs {
            context_item: None,
            variables: Vec::new(),
            resources: Arc::new(LocalResources),
            host_documents: None,
            now: None,
        }
    }
}

/// A value that is computed when it is first needed, by one thread while the others wait.
pub(super) struct Lazy<T> {
    value: OnceLock<T>,
    turn: Mutex<()>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Lazy { value: OnceLock::new(), turn: Mutex::new(()) }
    }
}

impl<T> Lazy<T> {
    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.value.get()
    }

    pub fn get_or_compute(&self, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
        let _turn = lock(&self.turn);
        match self.value.get() {
            Some(value) => Ok(value),
            None => self.compute_without_waiting(compute),
        }
    }

    /// Computes the value without waiting for other threads. The first to finish sets it.
    pub fn compute_without_waiting(&self, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
        let value = compute()?;
        Ok(self.value.get_or_init(|| value))
    }
}

/// Gives the same answer to the same question for a whole run.
struct MemoTable<K, V>(Mutex<HashMap<K, Arc<Lazy<V>>>>);

impl<K: Hash + Eq, V: Clone> MemoTable<K, V> {
    fn new() -> Self {
        MemoTable(Mutex::default())
    }

    fn get(&self, key: K, read: impl FnOnce() -> Result<V>) -> Result<V> {
        let answer = lock(&self.0).entry(key).or_default().clone();
        answer.get_or_compute(read).cloned()
    }
}

/// What the query and the modules that it loads have in common.
struct SharedInputs {
    library: &'static [Builtin],
    resources: Arc<dyn Resources>,
    host_documents: Option<Arc<dyn HostDocuments>>,
    now: OnceLock<Moment>,
    documents: MemoTable<String, Node>,
    collections: MemoTable<Option<String>, Sequence>,
    /// The trees from this one on were made during the run.
    first_tree: DocumentId,
    tree_numbers: Mutex<HashMap<DocumentId, u64>>,
    node_paths: NodePaths,
}

/// All that is needed to make an environment again.
pub(super) struct RunInputs {
    program: Arc<Program>,
    pub context_item: Option<Item>,
    pub variables: Vec<(QName, Sequence)>,
    shared: Arc<SharedInputs>,
}

/// A program with its inputs, and its global variables as far as they have been evaluated.
pub struct Environment {
    pub(super) inputs: Arc<RunInputs>,
    /// What its function items know of it.
    pub(super) owner: OwningRun,
    /// One for each global variable, and a last one for the context item.
    pub(super) globals: Vec<Lazy<Sequence>>,
    sorted_as_text: Mutex<Vec<Span>>,
}

impl Environment {
    /// `library` has the code of the built-in functions that `program` was compiled with.
    pub(crate) fn with_library(
        library: &'static [Builtin],
        program: Arc<Program>,
        inputs: Inputs,
    ) -> Arc<Environment> {
        let Inputs { context_item, variables, resources, host_documents, now } = inputs;
        let now = now.map(OnceLock::from).unwrap_or_default();
        let shared = Arc::new(SharedInputs {
            library,
            resources,
            host_documents,
            now,
            documents: MemoTable::new(),
            collections: MemoTable::new(),
            first_tree: DocumentId::fresh(),
            tree_numbers: Mutex::default(),
            node_paths: NodePaths::default(),
        });
        Environment::from_inputs(Arc::new(RunInputs { program, context_item, variables, shared }))
    }

    /// An environment for another program, with the same resources, documents and clock.
    pub fn sibling(
        &self,
        program: Arc<Program>,
        context_item: Option<Item>,
        variables: Vec<(QName, Sequence)>,
    ) -> Arc<Environment> {
        let shared = self.inputs.shared.clone();
        Environment::from_inputs(Arc::new(RunInputs { program, context_item, variables, shared }))
    }

    fn from_inputs(inputs: Arc<RunInputs>) -> Arc<Environment> {
        let globals = (0..=inputs.program.globals.len()).map(|_| Lazy::default()).collect();
        Arc::new_cyclic(|this| {
            let owner = Environment::owning_run(inputs.clone(), this.clone());
            Environment { inputs, owner, globals, sorted_as_text: Mutex::default() }
        })
    }

    /// The link is weak, since a global variable may hold a function item. One that outlives its environment is called
    /// in an equal one.
    fn owning_run(inputs: Arc<RunInputs>, link: Weak<Environment>) -> OwningRun {
        OwningRun {
            run: Arc::as_ptr(&inputs).addr(),
            call: Arc::new(move |function, args, caller| {
                let environment =
                    link.upgrade().unwrap_or_else(|| Self::from_inputs(inputs.clone()));
                environment.call(function, args, caller)
            }),
        }
    }

    pub(super) fn library(&self) -> &'static [Builtin] {
        self.inputs.shared.library
    }

    pub fn program(&self) -> &Program {
        &self.inputs.program
    }

    pub fn resources(&self) -> &dyn Resources {
        &*self.inputs.shared.resources
    }

    pub fn now(&self) -> &Moment {
        self.inputs.shared.now.get_or_init(Moment::now)
    }

    /// Records a key of `order by` whose values were all untyped numbers, and came out of numeric order.
    pub fn note_sorted_as_text(&self, key: Span) {
        let mut keys = lock(&self.sorted_as_text);
        let place = |span: &Span| (span.module, span.start, span.end);
        if let Err(index) = keys.binary_search_by_key(&place(&key), place) {
            keys.insert(index, key);
        }
    }

    /// Those keys, in the order of the query.
    pub fn sorted_as_text(&self) -> Vec<Span> {
        lock(&self.sorted_as_text).clone()
    }

    /// What gives `fn:path` its results.
    pub fn node_paths(&self) -> &NodePaths {
        &self.inputs.shared.node_paths
    }

    /// What `fn:generate-id` calls a tree. It does not depend on how many others a host makes meanwhile.
    pub(crate) fn tree_name(&self, tree: DocumentId) -> String {
        let SharedInputs { first_tree, tree_numbers, .. } = &*self.inputs.shared;
        if tree < *first_tree {
            return format!("d{}", tree.0);
        }
        let mut numbers = lock(tree_numbers);
        let next = numbers.len() as u64;
        format!("t{}", numbers.entry(tree).or_insert(next))
    }

    /// The document at an absolute URI. It is the same node throughout a run.
    pub(crate) fn document(&self, uri: &str) -> Result<Node> {
        let SharedInputs { documents, host_documents: host, .. } = &*self.inputs.shared;
        documents.get(uri.into(), || {
            let hosted = host.as_ref().and_then(|host| host.document(uri));
            hosted.unwrap_or_else(|| self.resources().document(uri))
        })
    }

    /// The URIs in a collection.
    pub(crate) fn uri_collection(&self, uri: Option<&str>) -> Result<Sequence> {
        let host = self.inputs.shared.host_documents.as_ref();
        let hosted = host.and_then(|host| host.uri_collection(uri));
        hosted.unwrap_or_else(|| self.resources().uri_collection(uri))
    }

    /// The collection at an absolute URI, or the default one. It is the same throughout a run.
    pub(crate) fn collection(&self, uri: Option<&str>) -> Result<Sequence> {
        let SharedInputs { documents, collections, host_documents: host, .. } =
            &*self.inputs.shared;
        // A document is the same node whether `fn:collection` or `fn:doc` reaches it.
        let known =
            |item: Item| match item.as_node().filter(|node| node.kind() == NodeKind::Document) {
                Some(node) if let Some(uri) = node.get().tree().document_uri() => {
                    documents.get(uri.to_string(), || Ok(node.clone())).map(Item::from)
                }
                _ => Ok(item),
            };
        collections.get(uri.map(String::from), || {
            let hosted = host.as_ref().and_then(|host| host.collection(uri));
            hosted.unwrap_or_else(|| {
                self.resources().collection(uri)?.into_iter().map(known).collect()
            })
        })
    }
}
