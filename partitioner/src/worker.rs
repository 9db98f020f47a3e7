//! The buffers and tables that one thread keeps from one task to the next.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use xcleave_dataguide::ValueSampler;
use xcleave_xml::TreeBuilder;
use xcleave_xml::project::{Census, PathCounter, PositionDetail, Projection};
use xcleave_xml::scan::{Kernel, OpenElement, Scanner};

use crate::tree_maker::TreeMaker;
use crate::{ChunkPool, Document, lock};

/// What one thread needs to scan ranges and build parts.
pub struct WorkerState {
    pub(crate) scanner: Scanner,
    pub(crate) pool: ChunkPool,
    pub(crate) memory: u64,
    pub(crate) path_counter: Option<PathCounter>,
    pub(crate) census: Option<(Census, ValueSampler)>,
    pub(crate) buffer: Vec<u8>,
    pub(crate) bytes_read: u64,
    pub(crate) trees: Arc<Mutex<TreeMaker>>,
    pub(crate) detail: PositionDetail,
}

impl WorkerState {
    /// One for trees of at most `memory` bytes. With [`PositionDetail::Spans`], parts keep their source.
    pub fn new(
        projection: Arc<Projection>,
        detail: PositionDetail,
        pool: ChunkPool,
        memory: u64,
    ) -> Self {
        Self {
            scanner: Scanner::new(Kernel::chosen(), Arc::default(), None),
            pool,
            memory,
            trees: Arc::new(Mutex::new(TreeMaker::new(projection, detail))),
            detail,
            path_counter: None,
            census: None,
            buffer: Vec::new(),
            bytes_read: 0,
        }
    }

    /// The bytes that it has read for stored parts and for skimming since the last call.
    pub fn take_bytes_read(&mut self) -> u64 {
        std::mem::take(&mut self.bytes_read)
    }

    /// A builder in which the document node and copies of `ancestors` are open.
    pub(crate) fn builder_under(
        &mut self,
        document: &Document,
        ancestors: &[Arc<OpenElement>],
    ) -> TreeBuilder {
        lock(&self.trees).project(document, ancestors, []).0
    }
}

/// A value for each thread that uses one, so that it stays in the cache of that thread's core.
pub struct PerThread<T>(Mutex<HashMap<ThreadId, T>>);

impl<T> PerThread<T> {
    /// Takes this thread's value out, if it has one.
    pub fn take(&self) -> Option<T> {
        lock(&self.0).remove(&thread::current().id())
    }

    /// Keeps `value` for this thread.
    pub fn put(&self, value: T) {
        lock(&self.0).insert(thread::current().id(), value);
    }
}

impl<T> Default for PerThread<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}
