//! Writes a loop over the nodes that are at hand, as a function that rebuilds a document does for every element. It
//! needs neither a sequence nor tuples, and most text nodes never reach its body.

use xcleave_xml::{Node, NodeKind, NodeRef};

use super::{Context, one_level};
use crate::ir::{Axis, Clause, Expr, ExprKind, Flwor, For, Slot, Step};
use crate::output::Output;
use crate::{Focus, FocusUse, Item, Program, Result, Sequence, SequenceType};

/// How many calls and branches are followed to see what becomes of a text node.
const MOST_STEPS: usize = 16;

/// What a loop binds to each item.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Variable {
    Slot(Slot),
    Focus,
}

/// What the body of a loop gives for any text node.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TextRule {
    Itself,
    Nothing,
    Unknown,
}

/// What has been found out about the bodies of some loops. `None` stands for one that reads the size of its focus.
#[derive(Default)]
pub(super) struct LoopRules<'a>([Option<(&'a Expr, Option<TextRule>)>; 8]);

impl Variable {
    fn is(self, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Local(slot) => self == Self::Slot(slot),
            ExprKind::ContextItem => self == Self::Focus,
            _ => false,
        }
    }
}

fn text_rule<'e>(program: &'e Program, mut body: &'e Expr, mut text: Variable) -> Option<TextRule> {
    // A case of a `typeswitch` may give the node a second name.
    let mut alias = None;
    for _ in 0..MOST_STEPS {
        body = match &body.kind {
            _ if text.is(body) || alias.is_some_and(|alias: Variable| alias.is(body)) => {
                return Some(TextRule::Itself);
            }
            ExprKind::Literal(value) if value.is_empty() => return Some(TextRule::Nothing),
            ExprKind::If(condition, then, otherwise) => {
                if condition.holds_by_kind(|it| text.is(it).then_some(NodeKind::Text))? {
                    then
                } else {
                    otherwise
                }
            }
            ExprKind::Typeswitch(switch) if text.is(&switch.operand) => {
                let types = switch
                    .cases
                    .iter()
                    .flat_map(|case| case.types.iter().map(move |it| (case, it)));
                let (case, matches) = types
                    .map(|(case, it)| (case, it.matches_kind(NodeKind::Text)))
                    .find(|it| it.1 != Some(false))?;
                alias = case.slot.map(Variable::Slot);
                matches.map(|_| &case.result)?
            }
            ExprKind::Flwor(flwor)
                if let [Clause::For(each @ For { declared: None, .. })] = &flwor.clauses[..]
                    && text.is(&each.source) =>
            {
                text = Variable::Slot(each.slot);
                &flwor.result
            }
            ExprKind::Call(id, args) => {
                let (function, index) = (&program[*id], args.iter().position(|it| text.is(it))?);
                let params = &function.signature.params;
                let cannot_fail = |(argument, declared): (&Expr, &SequenceType)| match &argument
                    .kind
                {
                    _ if text.is(argument) => declared.matches_kind(NodeKind::Text) == Some(true),
                    ExprKind::Literal(value) => declared.matches(value),
                    kind => matches!(kind, ExprKind::Local(_)) && declared.is_any(),
                };
                (function.signature.result.is_any() && args.iter().zip(params).all(cannot_fail))
                    .then_some(())?;
                (text, alias) = (Variable::Slot(Slot(index)), None);
                &function.body.expr
            }
            _ => return None,
        };
    }
    None
}

impl<'a> Context<'a> {
    /// The node that a variable or the focus is, without a count of its references.
    #[inline]
    pub(super) fn node_at_hand(&self, expr: &Expr) -> Option<&Node> {
        match expr.kind {
            ExprKind::Local(slot) => self.slot(slot).single()?.as_node(),
            ExprKind::ContextItem => self.focus.item.as_ref()?.as_node(),
            _ => None,
        }
    }

    /// The origin and the step of an expression that gives some of the children or attributes of a node at hand.
    #[inline]
    pub(super) fn plain_step<'e>(&self, expr: &'e Expr) -> Option<(&Node, &'e Step)> {
        let (origin, step) = match &expr.kind {
            ExprKind::Path(left, right) if let ExprKind::Step(step) = &right.kind => {
                (self.node_at_hand(left)?, step)
            }
            ExprKind::Step(step) => (self.focus.item.as_ref()?.as_node()?, step),
            _ => return None,
        };
        (matches!(step.axis, Axis::Child | Axis::Attribute) && step.predicates.is_empty())
            .then_some((origin, step))
    }

    /// The node at hand that an expression of [one level](one_level) starts from.
    fn origin_of_level(&self, expr: &Expr) -> Option<&Node> {
        match one_level::origin(expr)? {
            Some(slot) => self.slot(slot).single()?.as_node(),
            None => self.focus.item.as_ref()?.as_node(),
        }
    }

    /// Writes `left ! right`, and tells whether it has.
    pub(super) fn write_map_of_nodes(
        &mut self,
        left: &'a Expr,
        right: &'a Expr,
        output: &mut Output<'_>,
    ) -> Result<bool> {
        self.write_each(left, (Variable::Focus, right), output)
    }

    /// The same for a FLWOR.
    pub(super) fn write_loop_of_nodes(
        &mut self,
        flwor: &'a Flwor,
        output: &mut Output<'_>,
    ) -> Result<bool> {
        match &flwor.clauses[..] {
            [
                Clause::For(For {
                    slot,
                    position: None,
                    declared: None,
                    allowing_empty: false,
                    source,
                }),
            ] => self.write_each(source, (Variable::Slot(*slot), &flwor.result), output),
            _ => Ok(false),
        }
    }

    fn write_each(
        &mut self,
        source: &'a Expr,
        each: (Variable, &'a Expr),
        output: &mut Output<'_>,
    ) -> Result<bool> {
        if let Some((origin, step)) = self.plain_step(source) {
            let origin = origin.clone();
            let nodes = origin.get().axis(step.axis).filter(|&node| step.test.matches(node));
            return self.write_for_nodes(nodes, each, output);
        }
        if let Some(origin) = self.origin_of_level(source).cloned() {
            let nodes = origin.get().axis(Axis::Attribute).chain(origin.get().children());
            let nodes = nodes.filter(|&node| one_level::selects(source, node));
            return self.write_for_nodes(nodes, each, output);
        }
        let slot = match &source.kind {
            // The body does not count the items, and cannot change where the next list starts.
            ExprKind::Sequence(lists)
                if (each.0 != Variable::Focus || each.1.focus_use() == FocusUse::ITEM)
                    && lists.iter().all(|list| self.origin_of_level(list).is_some()) =>
            {
                for list in lists {
                    self.write_each(list, each, output)?;
                }
                return Ok(true);
            }
            &ExprKind::Local(slot) => slot,
            _ => return Ok(false),
        };
        let items = self.slot(slot).clone();
        match items.as_slice().filter(|items| items.iter().all(|item| item.as_node().is_some())) {
            Some(items) => self.write_for_nodes(
                items.iter().filter_map(Item::as_node).map(Node::get),
                each,
                output,
            ),
            None => Ok(false),
        }
    }

    #[inline]
    fn write_for_nodes<'n>(
        &mut self,
        nodes: impl Iterator<Item = NodeRef<'n>>,
        (variable, body): (Variable, &'a Expr),
        output: &mut Output<'_>,
    ) -> Result<bool> {
        let Some(text) = self.loop_rule(variable, body) else { return Ok(false) };
        for (position, node) in (1..).zip(nodes) {
            match (node.kind(), text, variable) {
                (NodeKind::Text, TextRule::Itself, _) => output.node_ref(node)?,
                (NodeKind::Text, TextRule::Nothing, _) => {}
                (.., Variable::Slot(slot)) => {
                    self.set_slot(slot, Sequence::from(node.to_node()));
                    self.write(body, output)?;
                }
                _ => self.with_focus(Focus::new(node, position, 0), |cx| cx.write(body, output))?,
            }
        }
        Ok(true)
    }

    #[inline]
    fn loop_rule(&mut self, variable: Variable, body: &'a Expr) -> Option<TextRule> {
        let rules = &mut self.loop_rules.0;
        let place =
            (std::ptr::from_ref(body).addr() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 61;
        match rules[place as usize] {
            Some((known, rule)) if std::ptr::eq(known, body) => rule,
            _ => {
                let is_plain = variable != Variable::Focus || !body.focus_use().size;
                let rule = is_plain
                    .then(|| text_rule(self.program, body, variable).unwrap_or(TextRule::Unknown));
                rules[place as usize] = Some((body, rule));
                rule
            }
        }
    }
}
