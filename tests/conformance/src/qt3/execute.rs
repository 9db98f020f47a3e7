//! Sets up the context of a case, and runs its queries.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;
use xcleave::{ErrorKind, Target};
use xcleave_atomic::{Collation, DecimalFormat};
use xcleave_xml::QName;
use xcleave_xquery::output::{Format, Output, Parameters};
use xcleave_xquery::{
    CompileOptions, Context, Environment, Error, Inputs, Program, Result, Sequence,
    SequenceBuilder, compile, namespaces, uri,
};

use super::catalog::{Case, Member, Query, Role};
use super::resources::{CaseModules, CaseResources, read_document};
use crate::engine::Engine;

/// The one collation of the suite's own.
const CASE_BLIND: &str = "http://www.w3.org/2010/09/qt-fots-catalog/collation/caseblind";

/// How often two outputs must differ to be a failure. Those of a query that reads the clock or draws random numbers
/// differ now and then by themselves.
const REPEATS: usize = 20;

/// The result of a case that raised no error.
pub struct Answer {
    pub items: Sequence,
    /// What the query's `output:` options declare.
    pub serialization: Arc<Parameters>,
}

/// The text that a query writes in the `lines` format, or the code of its error.
type Lines = Result<String, String>;

/// One case, with its context.
pub struct Session<'a> {
    case: &'a Case,
    engine: Engine,
    resources: Arc<CaseResources>,
    options: CompileOptions,
    parameters: Vec<(QName, Sequence)>,
    /// The files of the context item and of the variables, as the updates so far have left them.
    context_file: Option<PathBuf>,
    variable_files: Vec<(QName, PathBuf)>,
    /// Where updated documents are, so that the suite's folder is only read.
    folders: Vec<TempDir>,
}

impl<'a> Session<'a> {
    pub fn new(case: &'a Case, engine: Engine) -> Result<Session<'a>> {
        if let Some(file) = case.files().find(|file| !file.is_file()) {
            return Err(Error::host(format!("there is no file {}", file.display())));
        }
        let resources = Arc::new(CaseResources::new(case.environment.clone()));
        let mut session = Session {
            case,
            engine,
            options: compile_options(case, resources.clone())?,
            resources,
            parameters: Vec::new(),
            context_file: None,
            variable_files: Vec::new(),
            folders: Vec::new(),
        };
        session.bind_environment()?;
        Ok(session)
    }

    fn bind_environment(&mut self) -> Result<()> {
        let environment = &self.case.environment;
        for collection in &environment.collections {
            let mut items = SequenceBuilder::new();
            for member in &collection.members {
                match member {
                    Member::Source(source) => items.push(read_document(source)?),
                    Member::Query(expression) => items.append(self.evaluate(expression, &[])?)?,
                }
            }
            self.resources.add_collection(collection.uri.clone(), items.finish());
        }
        for source in environment.all_sources() {
            match &source.role {
                Role::ContextItem => self.context_file = Some(source.file.clone()),
                Role::Variable(name) => {
                    self.variable_files.push((name.clone(), source.file.clone()))
                }
                Role::Unbound => {}
            }
        }
        for (name, expression) in &environment.parameters {
            self.parameters.push((name.clone(), self.evaluate(expression, &[])?));
        }
        Ok(())
    }

    /// Evaluates an expression of the catalog, such as an assertion or the value of a parameter, with no planner. The
    /// first variable is also the context item, if it is one item.
    pub fn evaluate(&self, expression: &str, variables: &[(&str, &Sequence)]) -> Result<Sequence> {
        let context_item = variables.first().and_then(|(_, value)| value.single().cloned());
        let variables: Vec<_> = variables
            .iter()
            .map(|(name, value)| (QName::unqualified(name), (*value).clone()))
            .collect();
        let options = CompileOptions {
            variables: variables.iter().map(|(name, _)| name.clone()).collect(),
            // A collation that ignores case would make the assertions ignore it too.
            default_collation: None,
            ..self.options.clone()
        };
        let inputs = Inputs { context_item, variables, ..self.inputs() };
        let environment = Environment::new(Arc::new(compile(expression, &options)?), inputs);
        Context::new(&environment).run()
    }

    /// Runs the queries of the case. The last one gives the result.
    pub fn run(&mut self) -> Result<Answer> {
        let mut answer = Answer { items: Sequence::empty(), serialization: Arc::default() };
        for query in &self.case.queries {
            let program = self.compile(query, &self.options);
            answer.serialization =
                program.as_ref().map(|program| program.serialization.clone()).unwrap_or_default();
            answer.items = match program {
                Ok(program) if program.is_updating => self.update(program)?,
                program => {
                    let items = program.and_then(|program| self.items(program));
                    self.check_streaming(query, &items)?;
                    items?
                }
            };
        }
        Ok(answer)
    }

    /// Compiles a query, with what a job cannot be given as a value written into the program.
    fn compile(&self, query: &Query, options: &CompileOptions) -> Result<Program> {
        let body = |text: &str| compile(text, &CompileOptions::default()).map(|own| own.body);
        let mut program = compile(&query.text, options)?;
        // The planner sees through `fn:doc`, but not into a tree that the caller has built.
        for global in program.globals.iter_mut().filter(|global| global.external) {
            if let Some((_, file)) =
                self.variable_files.iter().find(|(name, _)| *name == global.name)
            {
                let uri = uri::from_path(file).replace('&', "&amp;");
                global.initializer = Some(body(&format!("doc(\"{uri}\")"))?);
                global.external = false;
            }
        }
        // A job takes only a document as its context item.
        if let Some(expression) = &self.case.environment.context_item
            && !program.context_item.fixed
        {
            program.context_item.initializer = Some(body(expression)?);
        }
        Ok(program)
    }

    fn inputs(&self) -> Inputs {
        let (variables, resources) = (self.parameters.clone(), self.resources.clone());
        Inputs { variables, resources, ..Inputs::default() }
    }

    fn query(&self, program: Program, output: &mut Output<'_>) -> Result<()> {
        self.engine.query(program, self.inputs(), self.context_file.as_slice(), output)
    }

    fn items(&self, program: Program) -> Result<Sequence> {
        let mut output = Output::sequence();
        self.query(program, &mut output).map(|()| output.into_sequence())
    }

    /// The assertions see items, but users get bytes, which take another way through the workers and the combiner. So
    /// the query runs again, and must write what its items give or raise the same error.
    fn check_streaming(&self, query: &Query, items: &Result<Sequence>) -> Result<()> {
        let written = |items: Result<Sequence>| lines(|output| output.items(&items?));
        let expected = written(items.clone());
        let (mut options, mut streamed) = (self.options.clone(), expected.clone());
        let is_for_library = self.case.fits_library();
        if is_for_library {
            // The library has the current folder as the base URI.
            let folder = std::env::current_dir().map_err(Error::io)?;
            options.base_uri = Some(uri::from_path(&folder) + "/");
        }
        for _ in 0..REPEATS {
            streamed = match is_for_library {
                true => self.lines_from_library(query),
                false => lines(|output| self.query(self.compile(query, &options)?, output)),
            };
            let again = || self.compile(query, &options).and_then(|program| self.items(program));
            if streamed == expected || written(again()) != expected {
                return Ok(());
            }
        }
        Err(Error::host(format!("streaming gives {streamed:?}, but the items give {expected:?}")))
    }

    fn lines_from_library(&self, query: &Query) -> Lines {
        let bindings = self.case.environment.namespaces.iter();
        let query = bindings.fold(xcleave::Query::new(&query.text), |query, (prefix, uri)| {
            query.namespace(prefix, uri)
        });
        let run = self.engine.library(self.context_file.as_slice()).format(xcleave::Format::Lines);
        let mut bytes = Vec::new();
        match run.query(&query, Target::writer(&mut bytes)) {
            Ok(_) => Ok(String::from_utf8_lossy(&bytes).into()),
            Err(error) => Err(match error.code().filter(|_| error.kind() == ErrorKind::Query) {
                Some(code) => code.into(),
                None => error.message().into(),
            }),
        }
    }

    /// Runs an update on all the documents that are bound, and binds the new versions in their place.
    fn update(&mut self, program: Program) -> Result<Sequence> {
        let folder = tempfile::tempdir().map_err(Error::io)?;
        let mut files: Vec<PathBuf> = self.bound_files().map(|file| file.clone()).collect();
        if files.is_empty() {
            // An update needs an input, even if it changes only nodes of its own.
            files.push(write_file(folder.path(), "unused.xml", b"<unused/>")?);
        }
        let updated = self.engine.update(program, self.inputs(), &files)?;
        for (number, (old, bytes)) in updated.iter().enumerate() {
            let new = write_file(folder.path(), &format!("{number}.xml"), bytes)?;
            self.bound_files().filter(|file| *file == old).for_each(|file| file.clone_from(&new));
        }
        self.folders.push(folder);
        // The queries that follow an update look at the first document through the context item.
        let first = self.bound_files().next().cloned();
        self.context_file = first;
        Ok(Sequence::empty())
    }

    fn bound_files(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        self.context_file.iter_mut().chain(self.variable_files.iter_mut().map(|(_, file)| file))
    }
}

fn compile_options(case: &Case, resources: Arc<CaseResources>) -> Result<CompileOptions> {
    let environment = &case.environment;
    let mut options = CompileOptions {
        resources,
        base_uri: case.queries.first().and_then(|query| environment.base_uri(&query.file)),
        variables: environment.variables().cloned().collect(),
        modules: Arc::new(CaseModules(case.modules.clone())),
        collations: vec![(CASE_BLIND.into(), Collation::case_blind())],
        default_collation: environment.default_collation.clone(),
        ..CompileOptions::default()
    };
    for (prefix, uri) in &environment.namespaces {
        match prefix.as_str() {
            "" => options.default_element_namespace = Some(uri.clone()),
            _ => options.namespaces.push((prefix.clone(), uri.clone())),
        }
    }
    for format in &environment.decimal_formats {
        let properties =
            format.properties.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        options
            .decimal_formats
            .push((format.name.clone(), DecimalFormat::from_properties(properties)?));
    }
    Ok(options)
}

fn lines(write: impl FnOnce(&mut Output<'_>) -> Result<()>) -> Lines {
    let mut bytes = Vec::new();
    let written = Output::bytes(&mut bytes, &Format::Lines)
        .and_then(|mut output| write(&mut output).and_then(|()| output.finish()));
    written.map(|()| String::from_utf8_lossy(&bytes).into()).map_err(|error| match error.code() {
        // A code is spelled as the library spells it.
        Some(code) if matches!(code.uri(), namespaces::ERR | "") => code.local().into(),
        Some(code) if code.prefix().is_empty() => code.expanded(),
        Some(code) => code.lexical().into(),
        None => error.message().into(),
    })
}

fn write_file(folder: &Path, name: &str, bytes: &[u8]) -> Result<PathBuf> {
    let file = folder.join(name);
    std::fs::write(&file, bytes).map(|()| file).map_err(Error::io)
}
