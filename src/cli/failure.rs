//! Shows an error, and picks the exit status.

use std::error::Error as _;
use std::io::{self, IsTerminal};
use std::process::ExitCode;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use xcleave::{Error, ErrorKind};

use crate::process;

pub enum Failure {
    Run(Error),
    Usage(String),
    /// What could not be written, and why.
    Unwritable(String, io::Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Failure {
        Failure::Run(error)
    }
}

impl Failure {
    pub fn report(&self) -> ExitCode {
        // The reader has what it wanted, as with `| head`.
        if self.cause().is_some_and(|cause| cause.kind() == io::ErrorKind::BrokenPipe) {
            return ExitCode::SUCCESS;
        }
        let plain = |message: String| Group::with_title(Level::ERROR.primary_title(message));
        let (kind, group) = match self {
            Failure::Run(error) => (error.kind(), describe(error)),
            Failure::Usage(message) => (ErrorKind::Usage, plain(message.clone())),
            Failure::Unwritable(name, cause) => {
                (ErrorKind::System, plain(format!("cannot write {name}: {cause}")))
            }
        };
        let in_colour = io::stderr().is_terminal()
            && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        process::tell(
            if in_colour { Renderer::styled() } else { Renderer::plain() }.render(&[group]),
        );
        ExitCode::from(match kind {
            ErrorKind::Query => 1,
            ErrorKind::Usage => 2,
            ErrorKind::Input => 3,
            _ => 4,
        })
    }

    fn cause(&self) -> Option<&io::Error> {
        match self {
            Failure::Run(error) => error.source()?.downcast_ref(),
            Failure::Usage(_) => None,
            Failure::Unwritable(_, cause) => Some(cause),
        }
    }
}

fn describe(error: &Error) -> Group<'_> {
    let mut title = Level::ERROR.primary_title(error.message());
    if let Some(code) = error.code() {
        title = title.id(code);
    }
    let mut group = Group::with_title(title);
    if let Some(place) = error.location() {
        let [line, column] =
            [place.line, place.column].map(|number| usize::try_from(number).unwrap_or(usize::MAX));
        // The excerpt may begin anywhere in a long line, so the column cannot be left to the snippet.
        group = group.element(Origin::path(&place.file).line(line).char_column(column));
        if !place.excerpt.is_empty() {
            let underline = AnnotationKind::Primary.span(place.highlight.clone());
            group = group
                .element(Snippet::source(&place.excerpt).line_start(line).annotation(underline));
        }
    }
    group.elements(error.advice().map(|advice| Level::HELP.message(advice)))
}
