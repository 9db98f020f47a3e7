//! The backend of a step that shares its passes with the other steps of its level.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Mutex};

use xcleave_partitioner::SourceChunks;
use xcleave_runner::RunError;
use xcleave_runner::execute::{Backend, Events, Execution, PartOutput};
use xcleave_runner::plan::{PassPlan, Sink};
use xcleave_runner::scheduler::Event;
use xcleave_static_analyzer::StageId;
use xcleave_xml::{ThreadPool, lock};

use super::shared_pass::{Message, Request, SharedPasses, StepClock, StepOperators, stopped};

/// A step's membership in the shared passes of its level.
pub(super) struct SharedPassMember {
    passes: Arc<SharedPasses>,
    step: usize,
    equal_scans: Arc<[(StageId, usize)]>,
    is_in_pass: AtomicBool,
    has_read: AtomicBool,
    /// For an update whose output goes on in memory, the chunks of the part that it is writing.
    pub chunks: Option<Mutex<SourceChunks>>,
    pub clock: Arc<StepClock>,
}

impl SharedPassMember {
    pub fn join(
        passes: &Arc<SharedPasses>,
        step: usize,
        equal_scans: Arc<[(StageId, usize)]>,
        chunks: Option<Mutex<SourceChunks>>,
    ) -> Self {
        passes.join();
        let (is_in_pass, has_read, clock) = Default::default();
        Self { passes: Arc::clone(passes), step, equal_scans, is_in_pass, has_read, chunks, clock }
    }

    /// Says that the step will ask for no more passes.
    pub fn leave(&self) {
        self.passes.leave(self.step);
    }
}

pub(super) struct StepBackend(pub Arc<SharedPassMember>);

impl Backend for StepBackend {
    fn start_pass(&self, execution: &Arc<Execution>, mut pass: PassPlan) -> Events {
        let (member, collection) = (&self.0, &pass.read.collection);
        if !Arc::ptr_eq(collection, &member.passes.collection) {
            return Box::new(execution.start(pass));
        }
        if member.has_read.swap(true, Relaxed) && member.passes.is_read_once {
            let what = "a document that flows from an update and is read twice";
            return Box::new(std::iter::once(Err(RunError::memory(what, None))));
        }
        // To wait for the next shared pass while it holds up this one would be to wait for ever.
        if member.is_in_pass.swap(true, Relaxed) {
            // An update writes a version of every file for the steps after it.
            pass.read.files = (pass.sink == Sink::Splice).then(|| (0..collection.len()).collect());
            return Box::new(execution.start(pass));
        }
        let (sender, receiver) = sync_channel(1);
        let operators = StepOperators {
            execution: Arc::clone(execution),
            pass,
            equal_scans: Arc::clone(&member.equal_scans),
            clock: Arc::clone(&member.clock),
        };
        member.passes.request(Request { step: member.step, operators, sender });
        Box::new(StepReceiver {
            member: Arc::clone(member),
            threads: execution.settings.threads().clone(),
            receiver: Some(receiver),
            events: Vec::new().into_iter(),
        })
    }
}

/// A step's events of a shared pass.
struct StepReceiver {
    member: Arc<SharedPassMember>,
    threads: ThreadPool,
    receiver: Option<Receiver<Message>>,
    events: std::vec::IntoIter<Event<PartOutput>>,
}

impl StepReceiver {
    fn close(&mut self) {
        if self.receiver.take().is_some() {
            self.member.passes.withdraw(self.member.step);
            self.member.is_in_pass.store(false, Relaxed);
        }
    }
}

impl Iterator for StepReceiver {
    type Item = Result<Event<PartOutput>, RunError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.events.len() == 0 {
            let receiver = self.receiver.as_ref()?;
            let message = self.member.clock.waiting(&self.threads, || receiver.recv());
            match message.unwrap_or_else(|_| Err(stopped().into())) {
                Ok(events) if !events.is_empty() => self.events = events.into_iter(),
                end => {
                    self.close();
                    return end.err().map(|error| Err(error.into()));
                }
            }
        }
        let event = self.events.next()?;
        if let Some(chunks) = &self.member.chunks {
            *lock(chunks) = match &event {
                Event::Part(PartOutput::Source(part, _)) => part.chunks(),
                _ => SourceChunks::default(),
            };
        }
        Some(Ok(event))
    }
}

impl Drop for StepReceiver {
    fn drop(&mut self) {
        self.close();
    }
}
