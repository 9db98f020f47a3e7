//! Numbers the paths that occur in a document.

use foldhash::HashMap;

use crate::QName;

/// The kind of the nodes on a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum StepKind {
    Element,
    Attribute,
    Comment,
    Instruction,
}

/// The last step of a path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PathStep {
    /// The number of the path that it goes on from, which is lower than its own.
    pub parent: u32,
    /// What it selects.
    pub kind: StepKind,
    /// With one of the prefixes that it is written with; empty for comments and instructions.
    pub name: QName,
}

/// The paths that have been met, numbered from 1.
#[derive(Debug, Default)]
pub struct PathTable {
    steps: Vec<PathStep>,
    numbers: HashMap<PathStep, u32>,
}

impl PathTable {
    /// The number of the empty path.
    pub const DOCUMENT: u32 = 0;
    /// Documents that have data in their names, or free recursion, have paths without end.
    pub const MOST_PATHS: usize = 1 << 15;

    /// The number of a path, unless it is new and the table is full.
    pub fn enter(&mut self, parent: u32, kind: StepKind, name: QName) -> Option<u32> {
        let step = PathStep { parent, kind, name };
        self.numbers.get(&step).copied().or_else(|| {
            (self.steps.len() < Self::MOST_PATHS).then(|| {
                self.steps.push(step.clone());
                self.numbers.insert(step, self.steps.len() as u32);
                self.steps.len() as u32
            })
        })
    }

    /// The step of each path, from the number 1 on.
    pub fn steps(&self) -> &[PathStep] {
        &self.steps
    }
}
