//! Evaluating the updating expressions to primitives.

mod content;
mod copy;
mod rebind;
mod target;

use smol_str::SmolStr;
use xcleave_xml::{Node, NodeKind, QName};

use super::construct::{check_comment, check_instruction, joined};
use crate::ir::{Expr, Span, Update};
use crate::update::{Change, Inheritance, InsertPosition, Primitive, describe};
use crate::{Context, Error, Item, Locate, Result, Sequence, StaticContext};
pub use content::NewNodes;
use rebind::Rebinding;
use target::Rule;

/// Evaluates an expression of XQuery Update, which stands at `span`.
pub(super) fn evaluate<'a>(
    cx: &mut Context<'a>,
    update: &'a Update,
    span: Span,
) -> Result<Sequence> {
    let mut collector = UpdateCollector { cx, span };
    let added = match update {
        Update::Insert { source, position, target, statics } => {
            collector.insert(source, *position, target, statics)
        }
        Update::Delete { target } => collector.delete(target),
        Update::Replace { target, replacement, statics } => {
            collector.replace(target, replacement, statics)
        }
        Update::ReplaceValue { target, value } => collector.replace_value(target, value),
        Update::Rename { target, name, statics } => collector.rename(target, name, statics),
        Update::Copy { copies, modify, result, statics } => {
            copy::bind_modified(cx, copies, modify, statics).at(span)?;
            return cx.eval(result);
        }
        Update::Invoke { function, args } => {
            let function = cx.call_target(function, args.len())?;
            let args = cx.eval_each(args)?;
            return cx.call(&function, args).at(span);
        }
    };
    added.map(|()| Sequence::empty()).at(span)
}

/// Adds the primitives of one expression to the pending updates.
struct UpdateCollector<'c, 'a> {
    cx: &'c mut Context<'a>,
    span: Span,
}

impl<'a> UpdateCollector<'_, 'a> {
    fn add(&mut self, target: Node, change: Change) -> Result<()> {
        // The module that applies the changes decides: the main one, unless a `copy` clause takes them.
        let inheritance = Inheritance::of(&self.cx.program().modules[0].statics);
        let primitive = Primitive { target, change, inheritance, span: self.span };
        target::check_bindings(&primitive)?;
        self.cx.updates.primitives.push(primitive);
        Ok(())
    }

    fn target(&mut self, expr: &'a Expr, rule: &Rule) -> Result<Node> {
        rule.apply(self.cx.eval(expr)?).at(expr.span)
    }

    fn source(&mut self, expr: &'a Expr, statics: &StaticContext) -> Result<NewNodes> {
        NewNodes::new(self.cx.eval(expr)?, &statics.construction).at(expr.span)
    }

    fn insert(
        &mut self,
        source: &'a Expr,
        position: InsertPosition,
        target: &'a Expr,
        statics: &StaticContext,
    ) -> Result<()> {
        let NewNodes { mut attributes, mut content, late_attribute, .. } =
            self.source(source, statics)?;
        if let Some(late) = late_attribute {
            let message = format!("{} follows other content; put it first", describe(late.get()));
            return Err(Error::new("XUTY0004", message).at(source.span));
        }
        let is_beside = position.is_beside();
        let rule = if is_beside { &target::INSERT_BESIDE } else { &target::INSERT_INTO };
        let node = self.target(target, rule)?;
        let (parent, code) = if is_beside {
            (target::parent(&node, "XUDY0029", "nothing can stand beside it")?, "XUDY0030")
        } else {
            (node.get(), "XUTY0022")
        };
        let rebinding = Rebinding::at(parent, statics);
        attributes.iter_mut().chain(content.nodes_mut()).for_each(|node| rebinding.apply(node));
        if !attributes.is_empty() {
            if parent.kind() != NodeKind::Element {
                return Err(Error::new(code, "a document node cannot have attributes"));
            }
            self.add(parent.to_node(), Change::InsertAttributes(attributes))?;
        }
        if content.is_empty() { Ok(()) } else { self.add(node, Change::Insert(position, content)) }
    }

    fn delete(&mut self, target: &'a Expr) -> Result<()> {
        self.cx.eval(target)?.into_iter().try_for_each(|item| match item {
            Item::Node(node) if node.get().parent().is_none() => Ok(()),
            Item::Node(node) => self.add(node, Change::Delete),
            _ => {
                let message = format!("only nodes can be deleted, not {}", item.describe());
                Err(Error::new("XUTY0007", message).at(target.span))
            }
        })
    }

    fn replace(
        &mut self,
        target: &'a Expr,
        replacement: &'a Expr,
        statics: &StaticContext,
    ) -> Result<()> {
        let NewNodes { mut attributes, mut content, late_attribute, .. } =
            self.source(replacement, statics)?;
        let node = self.target(target, &target::REPLACE)?;
        let parent = target::parent(&node, "XUDY0009", "it cannot be replaced")?;
        // What takes the place of an element is written as that is.
        let origin = if node.kind() == NodeKind::Element { node.get() } else { parent };
        let rebinding = Rebinding::at(origin, statics);
        attributes.iter_mut().chain(content.nodes_mut()).for_each(|node| rebinding.apply(node));
        let (code, rule) = match node.kind() {
            NodeKind::Attribute if content.is_empty() => {
                return self.add(node, Change::ReplaceAttribute(attributes));
            }
            NodeKind::Attribute => (
                "XUTY0011",
                "can be replaced only by attributes; `replace value of` keeps its name",
            ),
            _ if attributes.is_empty() && late_attribute.is_none() => {
                return self.add(node, Change::Replace(content));
            }
            _ => ("XUTY0010", "cannot be replaced by an attribute"),
        };
        Err(Error::new(code, format!("{} {rule}", describe(node.get()))).at(replacement.span))
    }

    fn replace_value(&mut self, target: &'a Expr, value: &'a Expr) -> Result<()> {
        let text = SmolStr::new(joined(&self.cx.eval(value)?).at(value.span)?);
        let node = self.target(target, &target::REPLACE)?;
        match node.kind() {
            NodeKind::Comment => check_comment(&text).at(value.span)?,
            NodeKind::ProcessingInstruction => check_instruction(&text).at(value.span)?,
            _ => {}
        }
        self.add(node, Change::ReplaceValue(text))
    }

    fn rename(&mut self, target: &'a Expr, name: &'a Expr, statics: &StaticContext) -> Result<()> {
        let node = self.target(target, &target::RENAME)?;
        let name = match node.kind() {
            NodeKind::ProcessingInstruction => {
                QName::unqualified(&self.cx.instruction_target(name)?)
            }
            NodeKind::Attribute => {
                with_prefix(self.cx.computed_name(name, statics, NodeKind::Attribute)?, &node)
            }
            kind => self.cx.computed_name(name, statics, kind)?,
        };
        let element =
            if node.kind() == NodeKind::Element { Some(node.get()) } else { node.get().parent() };
        let name = match element.filter(|_| node.kind() != NodeKind::ProcessingInstruction) {
            Some(element) => Rebinding::for_name(&name, element, statics).name(&name, node.kind()),
            None => name,
        };
        self.add(node, Change::Rename(name))
    }
}

/// A new name for `attribute`, which needs a prefix if it is in a namespace.
fn with_prefix(name: QName, attribute: &Node) -> QName {
    if name.uri().is_empty() || !name.prefix().is_empty() {
        return name;
    }
    let scope = attribute.get().in_scope_namespaces();
    let bound = scope.iter().find(|(prefix, uri)| !prefix.is_empty() && *uri == name.uri());
    // The attribute's place makes the prefix differ from those made for the others of its tag.
    let place = attribute.get().parent().map_or(0, |element| {
        element.attributes().take_while(|earlier| *earlier != attribute.get()).count()
    });
    let mut fresh = format!("a{place}");
    while scope.iter().any(|(prefix, _)| *prefix == fresh) {
        fresh.push('_');
    }
    QName::new(bound.map_or(&fresh, |(prefix, _)| prefix), name.uri(), name.local())
}
