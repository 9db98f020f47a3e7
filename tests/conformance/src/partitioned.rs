//! Runs the queries of a case as the command line does: through the analyzer, the partitioner and the combiner,
//! with a cut wherever one may fall.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use tempfile::TempDir;
use xcleave_runner::{Destination, Input, InputInfo, Job, Settings, Sources};
use xcleave_xml::QName;
use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{CompileOptions, Error, Inputs, Program, Result, Sequence, compile, uri};

use crate::catalog::{Environment, Role};

/// The files that hold the source documents of a case, as its updates have left them.
pub struct Files {
    context: Option<PathBuf>,
    variables: Vec<(QName, PathBuf)>,
    updated: Vec<TempDir>,
}

impl Files {
    /// `None` if the case binds no document.
    pub fn of(environment: &Environment) -> Option<Files> {
        let mut files = Files { context: None, variables: Vec::new(), updated: Vec::new() };
        for source in environment.all_sources() {
            match &source.role {
                Role::ContextItem => files.context = Some(source.file.clone()),
                Role::Variable(name) => files.variables.push((name.clone(), source.file.clone())),
                Role::Unbound => {}
            }
        }
        files.first().is_some().then_some(files)
    }

    /// An update writes only its one input, so one that may change several documents cannot run this way.
    pub fn can_run(&self, program: &Program) -> bool {
        !program.is_updating || self.variables.iter().all(|(_, file)| Some(file) == self.first())
    }

    pub fn focus_on_first(&mut self) {
        self.context = self.first().cloned();
    }

    fn first(&self) -> Option<&PathBuf> {
        self.context.as_ref().or(self.variables.first().map(|(_, file)| file))
    }

    pub fn run(&mut self, mut program: Program, inputs: Inputs) -> Result<Sequence> {
        self.read_variables_from_files(&mut program)?;
        if program.is_updating {
            return self.update(program, inputs).map(|()| Sequence::empty());
        }
        let query = |output: &mut Output<'_>| -> Result<()> {
            job(program.clone(), inputs.clone(), self.context.as_deref())?.query(output)?;
            Ok(())
        };
        let collect = || {
            let mut items = Output::sequence();
            query(&mut items).map(|()| items.into_sequence())
        };
        let items = collect()?;

        // Results that stream to bytes take another way through the combiner than those that are kept as items.
        if let Ok(expected) = lines(|output| output.items(&items)) {
            let streamed = lines(query)?;
            // Random numbers and generated identifiers differ between any two runs.
            if streamed != expected && lines(|output| output.items(&collect()?))? == expected {
                return Err(Error::host(format!(
                    "streaming gives {streamed:?}, but the items are {expected:?}"
                )));
            }
        }
        Ok(items)
    }

    /// The analyzer sees through `fn:doc`, but not into a value that the caller has built.
    fn read_variables_from_files(&self, program: &mut Program) -> Result<()> {
        for global in program.globals.iter_mut().filter(|global| global.external) {
            if let Some((_, file)) = self.variables.iter().find(|(name, _)| *name == global.name) {
                let call = format!("doc(\"{}\")", uri::from_path(file).replace('&', "&amp;"));
                global.initializer = Some(compile(&call, &CompileOptions::default())?.body);
                global.external = false;
            }
        }
        Ok(())
    }

    /// The new document takes the place of the old one.
    fn update(&mut self, program: Program, inputs: Inputs) -> Result<()> {
        let mut document = Document(Vec::new());
        job(program, inputs, self.first().map(PathBuf::as_path))?.update(&mut document)?;
        let folder = tempfile::tempdir().map_err(Error::io)?;
        let file = folder.path().join("updated.xml");
        std::fs::write(&file, document.0).map_err(Error::io)?;
        self.updated.push(folder);
        self.context = self.context.as_ref().map(|_| file.clone());
        self.variables.iter_mut().for_each(|(_, own)| own.clone_from(&file));
        Ok(())
    }
}

fn job(program: Program, inputs: Inputs, input: Option<&Path>) -> Result<Job> {
    let mut settings = Settings { part_size: 1, ..Settings::default() }
        .with_jobs(NonZeroUsize::MIN.saturating_add(1));
    settings.reading.external_entities = true;
    let sources =
        Sources::open(input.map(|file| Input::Path(file.into())).into_iter().collect(), &settings)?;
    let context_item = inputs.context_item.filter(|_| input.is_none());
    Ok(Job::new(program, Inputs { context_item, ..inputs }, sources, &settings)?)
}

fn lines(write: impl FnOnce(&mut Output<'_>) -> Result<()>) -> Result<String> {
    let mut bytes = Vec::new();
    let mut output = Output::bytes(&mut bytes, &Format::Lines)?;
    write(&mut output)?;
    output.finish()?;
    String::from_utf8(bytes).map_err(Error::host)
}

/// The bytes of an updated document.
struct Document(Vec<u8>);

impl Write for Document {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Destination for Document {
    fn begin(&mut self, _: &InputInfo) -> io::Result<()> {
        Ok(())
    }

    fn end(&mut self, _: &InputInfo, _changed: bool) -> io::Result<()> {
        Ok(())
    }
}
