//! The operators of expressions, over whatever their operands turn out to be.

use super::value::Bulk;
use super::{Binder, Denotation, MAX_ELEMENTS, Placed, Site};
use crate::expression::{Expr, Malformed, Operator, Type};
use crate::language::code::{Derived, Instruction};
use crate::property::Form;
use crate::{Error, Result};

/// The most arrays inside one another.
const MAX_DIMENSIONS: usize = 8;
/// A chain of `?:` with more conditions than this is split in two.
const PLAIN_CASES: usize = 16;

impl Binder {
    /// Carries out an instruction that needs no name.
    pub(super) fn operate(
        &mut self,
        instruction: &Instruction,
        operands: Vec<Placed>,
        site: Site<'_>,
    ) -> Result<Denotation> {
        match instruction {
            Instruction::Literal(value) => Ok(Denotation::State(value.clone())),
            Instruction::Apply(operator, _) => self.apply(*operator, operands, site),
            Instruction::Iff => {
                let mut states = operands.iter().filter(|operand| !is_path(operand));
                states.try_for_each(|side| site.condition(side, &mut Bulk::default()).map(drop))?;
                self.apply(Operator::Equal, operands, site)
            }
            Instruction::Cases(_) => self.cases(&operands, site),
            Instruction::Derived(derived) => self.derived(*derived, &operands, site),
            Instruction::Array(_) => array(operands, site),
            Instruction::Index => self.element(&operands[0], &operands[1], site),
            Instruction::Temporal(operator, window) => {
                self.temporal(*operator, *window, &operands, site)
            }
            Instruction::Budgeted { position, end, .. } => {
                self.budgeted(*position, *end, &operands, site)
            }
            Instruction::Lacking(feature) => Err(site.source.unsupported(site.at, feature)),
            query => self.query(query, &operands, site),
        }
    }

    pub(in crate::language) fn apply(
        &mut self,
        operator: Operator,
        operands: Vec<Placed>,
        site: Site<'_>,
    ) -> Result<Denotation> {
        self.spend(operands.len() / 2, site)?;
        let state = |operand: &Placed| match &operand.meaning {
            Denotation::State(expression) => Some(expression.clone()),
            _ => None,
        };
        if let Some(expressions) = operands.iter().map(state).collect() {
            let applied = Expr::apply(operator, expressions).map(Denotation::State);
            return applied.map_err(|fault| malformed(fault, &operands, site));
        }
        if operands.iter().any(is_path) {
            return self.connect(operator, operands, site);
        }
        if let Some(Denotation::Array(last)) = operands.last().map(|operand| &operand.meaning) {
            return self.elementwise(operator, last.len(), &operands, site);
        }
        let mut bulk = Bulk::default();
        let terms = operands.iter().map(|operand| site.part(operand, &mut bulk));
        let terms = terms.collect::<Result<Vec<_>>>()?;
        let types: Vec<_> = terms.iter().map(|term| term.ty).collect();
        let ty =
            (operator.result_type(&types)).map_err(|fault| malformed(fault, &operands, site))?;
        site.term(Form::Apply(operator, terms), ty, bulk)
    }

    /// Compares arrays of this `length`, or chooses between them.
    fn elementwise(
        &mut self,
        operator: Operator,
        length: usize,
        operands: &[Placed],
        site: Site<'_>,
    ) -> Result<Denotation> {
        let (chooser, arrays) = operands.split_at(match operator {
            Operator::IfThenElse | Operator::Select => 1,
            Operator::Equal | Operator::NotEqual => 0,
            _ => return Err(site.mismatch("a single value", &operands[operands.len() - 1])),
        });
        let mut results = Vec::with_capacity(length);
        for position in 0..length {
            let mut column = chooser.to_vec();
            for operand in arrays {
                column.push(match &operand.meaning {
                    Denotation::Array(row) if row.len() == length => {
                        site.operand(row[position].clone())
                    }
                    Denotation::Array(_) => {
                        let feature = "an operation on arrays of different lengths";
                        return Err(site.source.unsupported(site.at, feature));
                    }
                    _ => return Err(site.mismatch("an array", operand)),
                });
            }
            results.push(site.operand(self.apply(operator, column, site)?));
        }
        match operator {
            Operator::Equal => self.joined(Operator::And, results, site),
            Operator::NotEqual => self.joined(Operator::Or, results, site),
            _ => array(results, site),
        }
    }

    /// `operator` over one operand or more.
    pub(super) fn joined(
        &mut self,
        operator: Operator,
        operands: Vec<Placed>,
        site: Site<'_>,
    ) -> Result<Denotation> {
        match &operands[..] {
            [only] => Ok(only.meaning.clone()),
            _ => self.apply(operator, operands, site),
        }
    }

    fn element(&mut self, of: &Placed, index: &Placed, site: Site<'_>) -> Result<Denotation> {
        let Denotation::Array(elements) = &of.meaning else {
            return Err(site.mismatch("an array", of));
        };
        let position = site.expression(index, Type::Int)?;
        if let Some(position) = position.as_constant().and_then(|value| value.to_stored())
            && let Some(element) = usize::try_from(position)
                .ok()
                .and_then(|at| elements.get(at))
        {
            return Ok(element.clone());
        }
        let elements = elements.iter().map(|element| site.operand(element.clone()));
        let operands = std::iter::once(index.clone()).chain(elements).collect();
        self.apply(Operator::Select, operands, site)
    }

    /// A chain of `?:`. A long one asks first whether a condition of its first half holds, which
    /// evaluates the same conditions in the same order and makes the depth logarithmic.
    fn cases(&mut self, chain: &[Placed], site: Site<'_>) -> Result<Denotation> {
        let (condition, then, otherwise) = match chain.len() / 2 {
            0 => return Ok(chain[0].meaning.clone()),
            1..=PLAIN_CASES => (chain[0].clone(), chain[1].clone(), &chain[2..]),
            conditions => {
                let (first, second) = chain.split_at(conditions / 2 * 2);
                let any = first.iter().step_by(2).cloned().collect();
                let any = site.operand(self.apply(Operator::Or, any, site)?);
                let mut first = first.to_vec();
                first.remove(first.len() - 2);
                (any, site.operand(self.cases(&first, site)?), second)
            }
        };
        let otherwise = Placed {
            meaning: self.cases(otherwise, site)?,
            at: otherwise[otherwise.len().min(2) - 1].at,
        };
        self.apply(Operator::IfThenElse, vec![condition, then, otherwise], site)
    }

    fn derived(&mut self, which: Derived, of: &[Placed], site: Site<'_>) -> Result<Denotation> {
        use Operator::*;
        let number = |value| site.operand(Denotation::State(Expr::integer(value)));
        let mut apply = |operator, operands: &[&Placed]| {
            let operands = operands.iter().copied().cloned().collect();
            self.apply(operator, operands, site)
                .map(|value| site.operand(value))
        };
        let (x, y, zero) = (&of[0], &of[of.len() - 1], &number(0));
        let result = match which {
            Derived::Absolute => {
                let negated = apply(Negate, &[x])?;
                apply(Max, &[x, &negated])?
            }
            Derived::Sign => {
                let (below, above) = (apply(Less, &[x, zero])?, apply(Greater, &[x, zero])?);
                let otherwise = apply(IfThenElse, &[&above, &number(1), zero])?;
                apply(IfThenElse, &[&below, &number(-1), &otherwise])?
            }
            Derived::Truncate => {
                let below = apply(Less, &[x, zero])?;
                let (up, down) = (apply(Ceil, &[x])?, apply(Floor, &[x])?);
                apply(IfThenElse, &[&below, &up, &down])?
            }
            Derived::Remainder
                if of
                    .iter()
                    .all(|side| site.expression(side, Type::Int).is_ok()) =>
            {
                apply(Modulo, &[x, y])?
            }
            Derived::Remainder => {
                let quotient = apply(Divide, &[x, y])?;
                let whole = apply(Floor, &[&quotient])?;
                let multiple = apply(Multiply, &[y, &whole])?;
                apply(Subtract, &[x, &multiple])?
            }
            Derived::Power => {
                let power = apply(Power, &[x, y])?;
                let constant = |side| site.constant(side, Type::Real).ok();
                let inverse = constant(y).is_some_and(|value| value.to_stored() < Some(0));
                if !inverse
                    && (of.iter().any(|side| constant(side).is_none())
                        || constant(&power).is_some())
                {
                    return Ok(power.meaning);
                }
                let base = apply(Divide, &[x, &number(1)])?;
                apply(Power, &[&base, y])?
            }
        };
        Ok(result.meaning)
    }
}

pub(super) fn is_path(operand: &Placed) -> bool {
    matches!(operand.meaning, Denotation::Path(_))
}

fn malformed(fault: Malformed, operands: &[Placed], site: Site<'_>) -> Error {
    match fault {
        Malformed::Operand { position, .. } => site.source.error(operands[position].at, fault),
        _ => site.error(fault),
    }
}

pub(super) fn array(elements: Vec<Placed>, site: Site<'_>) -> Result<Denotation> {
    let dimensions = elements.first().map(|first| first.meaning.dimensions());
    if dimensions.is_none_or(|inner| inner >= MAX_DIMENSIONS)
        || elements.len() as i64 > MAX_ELEMENTS
    {
        return Err(site.error(format!(
            "an array must have from 1 to {MAX_ELEMENTS} elements, and at most {MAX_DIMENSIONS} \
             dimensions"
        )));
    }
    let checked = |element: Placed| match &element.meaning {
        Denotation::State(_) | Denotation::Array(_)
            if Some(element.meaning.dimensions()) == dimensions =>
        {
            Ok(element.meaning)
        }
        _ => Err(site.mismatch("an expression like the array's first", &element)),
    };
    Ok(Denotation::Array(
        elements.into_iter().map(checked).collect::<Result<_>>()?,
    ))
}
