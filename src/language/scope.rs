//! Properties against the names of one model or chain.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::bind::{Binder, Denotation, Surroundings};
use super::code::{Instruction, Name, Postfix};
use super::definitions::{Definitions, Namespace};
use super::prism::{self, Readings};
use super::source::{SourceText, quoted};
use super::{Bindings, Instance, PropertyList, Subject};
use crate::Result;
use crate::chain::Chain;
use crate::expression::{Expr, Type, Variable, VariableId};
use crate::ltl::Formula;
use crate::model::{Initial, ModelKind};
use crate::property::{Form, Path, Reduction, Term};

/// A well-typed property.
#[derive(Debug)]
pub(crate) struct Typed {
    pub(crate) term: Term,
    pub(crate) warnings: Vec<String>,
    /// Whether an irrational constant in it was replaced by the nearest double.
    pub(crate) inexact: bool,
}

/// Gives properties their meaning, for one model or chain and one value of each constant.
pub(crate) struct Scope {
    binder: Binder,
    /// For a JANI model's own properties: whether it is known to have one initial state.
    single_start: Option<bool>,
}

impl Scope {
    pub(crate) fn of_model(
        instance: &Instance,
        properties: &PropertyList,
        constants: &Bindings,
        assumed_false: &[String],
    ) -> Result<Self> {
        let (network, own) = (instance.network(), instance.model.definitions());
        let mut binder = Binder::new(vec![own.clone(), properties.definitions.clone()], constants);
        binder.variables.clone_from(&instance.bound.variables);
        let labels = network.labels.iter();
        let labels =
            labels.map(|label| (label.name.as_str().into(), Some(label.condition.clone())));
        binder.surroundings = Surroundings {
            subject: Subject::Model,
            continuous_time: network.kind == ModelKind::Ctmc,
            labels: labels
                .chain(["init", "deadlock"].map(|name| (name.into(), None)))
                .collect(),
            assumed_false: assumed_false.to_vec(),
            rewards: instance.reward_names(),
            unusable: instance.bound.unusable.clone(),
            tolls: instance.bound.tolls.clone(),
            properties: properties.clone(),
        };
        let theirs = instance
            .model
            .properties()
            .filter(|theirs| theirs.is_same(properties));
        let single_start = theirs.map(|_| matches!(network.initial, Initial::Values(_)));
        Self::checked(binder, own, single_start)
    }

    pub(crate) fn of_chain(
        chain: &Chain,
        variables: &[Variable],
        properties: &PropertyList,
        constants: &Bindings,
        assumed_false: &[String],
    ) -> Result<Self> {
        let none = Arc::<Definitions>::default();
        let mut binder = Binder::new(
            vec![none.clone(), properties.definitions.clone()],
            constants,
        );
        for (variable, id) in variables.iter().zip(0..) {
            let meaning = Denotation::State(Expr::variable(VariableId(id), variable.ty));
            binder
                .variables
                .insert(variable.name.as_str().into(), meaning);
        }
        binder.surroundings = Surroundings {
            subject: Subject::ChainFile,
            continuous_time: chain.annotations.exit_rates.is_some(),
            labels: chain.labels().map(|name| (name.into(), None)).collect(),
            assumed_false: assumed_false.to_vec(),
            rewards: chain
                .annotations
                .rewards
                .iter()
                .map(|of| of.name.clone())
                .collect(),
            unusable: Default::default(),
            tolls: Default::default(),
            properties: properties.clone(),
        };
        Self::checked(binder, &none, None)
    }

    /// Checks the definitions that come with the properties, against the `model`'s among others.
    fn checked(
        mut binder: Binder,
        model: &Definitions,
        single_start: Option<bool>,
    ) -> Result<Self> {
        let definitions = binder.surroundings.properties.definitions.clone();
        for definition in definitions.iter() {
            let identifier = definition.identifier();
            let (plain, name) = (identifier.0 == Namespace::Plain, &identifier.1);
            if model.get(&identifier).is_some() || (plain && binder.variables.contains_key(name)) {
                return Err(definition.clash());
            }
            binder.allow(definition.source.text().len());
        }
        binder.check_unused(&definitions)?;
        Ok(Self {
            binder,
            single_start,
        })
    }

    /// The property at `index`. For a feature that is lacking, the error is
    /// [`Unsupported`](crate::Error::Unsupported), and the other properties are not affected.
    pub(crate) fn property(&mut self, index: usize) -> Result<Typed> {
        let reading = self.binder.surroundings.properties.reading(index);
        self.binder
            .allow((reading.span.end - reading.span.start) as usize);
        self.binder.inexact = false;
        match (&reading.code, &reading.formula) {
            (_, Some(formula)) if reading.code.is_none() || self.is_plain(&reading, formula) => {
                let term = self.probability(&reading, formula)?;
                Ok(self.typed(term, formula.warnings()))
            }
            (Some((code, warnings)), _) => {
                let term = self.term(code)?;
                Ok(self.typed(self.without_start_filter(term), warnings))
            }
            (None, _) => Err(reading
                .source
                .error(reading.span.start, "expected a property")),
        }
    }

    /// A Boolean, such as `x=3 & b`. Errors give `origin` as its file.
    pub(crate) fn condition(&mut self, origin: &str, text: &str) -> Result<Typed> {
        self.binder.allow(text.len());
        self.binder.inexact = false;
        let term = self.boolean(&SourceText::given(origin, text)?)?;
        Ok(self.typed(term, &[]))
    }

    /// The label called `name`, or else the Boolean expression that it spells.
    pub(crate) fn proposition(&mut self, name: &str) -> Result<Typed> {
        self.binder.allow(name.len());
        self.binder.inexact = false;
        let source = SourceText::given("<proposition>", name)?;
        let term = self.atom(
            &name.into(),
            &Postfix::single(&source, 0, Instruction::Merged),
        )?;
        Ok(self.typed(term, &[]))
    }

    fn typed(&self, term: Term, warnings: &[String]) -> Typed {
        Typed {
            term,
            warnings: warnings.to_vec(),
            inexact: self.binder.inexact,
        }
    }

    fn term(&mut self, code: &Postfix) -> Result<Term> {
        code.check_support(self.binder.surroundings.continuous_time)?;
        Ok(code.site().whole(&self.binder.run(code)?)?.0)
    }

    fn boolean(&mut self, source: &Arc<SourceText>) -> Result<Term> {
        let code = prism::condition(source, self.binder.surroundings.subject)?;
        match self.term(&code)? {
            term if term.ty == Type::Bool => Ok(term),
            term => Err(code.error(format!("expected a Boolean, but this is {}", term.ty))),
        }
    }

    /// What a proposition of an automaton or a formula stands for. Errors point at `place`.
    fn atom(&mut self, name: &Name, place: &Postfix) -> Result<Term> {
        if self.binder.is_label(name) {
            return self.term(&Postfix::single(
                &place.source,
                place.at,
                Instruction::Quoted(name.clone()),
            ));
        }
        let chain = self.binder.surroundings.subject == Subject::ChainFile;
        let spelt = !(chain && self.binder.variables.is_empty())
            && (self.is_name(name) || name.contains(['=', '<', '>', '&', '|', '!', '(']));
        let number =
            |of: &Denotation| matches!(of, Denotation::State(value) if value.ty() != Type::Bool);
        if self.binder.variables.get(name).is_some_and(number) {
            let advice = "compare it inside `P=? [ ]`, or in double quotes as in \"x=1\"";
            return Err(place.error(format!("{} is a number; {advice}", quoted(name))));
        }
        match spelt {
            true => self.boolean(&SourceText::given("<proposition>", name)?),
            false => Err(self.binder.missing_label(name, place.site())),
        }
    }

    /// Whether `name` is that of a variable, a constant or a formula.
    fn is_name(&self, name: &Name) -> bool {
        self.binder.variables.contains_key(name)
            || self
                .binder
                .definition(&(Namespace::Plain, name.clone()))
                .is_some()
    }

    /// Whether an entry that both grammars read is a formula over labels and nothing else.
    fn is_plain(&self, reading: &Readings, formula: &Formula) -> bool {
        let (binder, query) = (&self.binder, reading.is_query());
        let labels = formula.labels().iter().map(|label| Name::from(&**label));
        let (found, missing): (Vec<_>, Vec<_>) = labels.partition(|name| binder.is_label(name));
        let is_property = |name: &Name| binder.surroundings.properties.position(name).is_some();
        // Spot's grammar reads `Goal` as `G oal`.
        let is_split = |word: &str| {
            let name = word.into();
            word.starts_with(['F', 'G', 'X'])
                && (self.is_name(&name) || (!missing.is_empty() && binder.is_label(&name)))
        };
        let shadowed = query && found.iter().any(|name| binder.variables.contains_key(name));
        !(shadowed
            || missing
                .iter()
                .any(|name| self.is_name(name) || is_property(name))
            || reading.bare_words().any(is_split))
    }

    /// The probability of a formula of [`ltl`](crate::ltl).
    fn probability(&mut self, reading: &Readings, formula: &Formula) -> Result<Term> {
        let (source, at) = (&reading.source, reading.span.start);
        let place = Postfix::single(source, at, Instruction::Merged);
        let bounded = formula
            .symbols()
            .iter()
            .any(|symbol| symbol_is_bounded(*symbol));
        if bounded && self.binder.surroundings.continuous_time {
            return Err(source.unsupported(at, "a time bound on a CTMC"));
        }
        let query = reading.is_query();
        let bare: FxHashSet<_> = (reading.bare_words().filter(|_| query))
            .flat_map(|word| [word, word.trim_start_matches(['F', 'G', 'X'])])
            .collect();
        let mut atoms = Vec::new();
        for label in formula.labels() {
            let name = label.as_str().into();
            let variable = bare.contains(&**label) && self.binder.variables.contains_key(&name);
            atoms.push(match variable {
                true => self.boolean(&SourceText::given(source.name(), label)?)?,
                false => self.atom(&name, &place)?,
            });
        }
        let (formula, given) = (formula.clone(), None);
        let path = Path { formula, atoms };
        Ok(Term {
            place: source.place(at),
            ty: Type::Real,
            form: Arc::new(Form::Probability { path, given }),
        })
    }

    /// Every JANI property is a filter, and nearly always one that only names the initial states.
    fn without_start_filter(&self, term: Term) -> Term {
        use Reduction::{Average, Exists, ForAll, Max, Min, Sum, Values};
        match (&*term.form, self.single_start) {
            (
                Form::Filter {
                    reduction,
                    value,
                    states: Some(states),
                },
                Some(single),
            ) if matches!(&*states.form, Form::Label(name) if name == "init")
                && (*reduction == Values
                    || single
                        && matches!(reduction, Min | Max | Sum | Average | ForAll | Exists)) =>
            {
                value.clone()
            }
            _ => term,
        }
    }
}

fn symbol_is_bounded(symbol: crate::ltl::Symbol) -> bool {
    use crate::ltl::{Prefix, Steps, Symbol};
    match symbol {
        Symbol::Prefix(Prefix::Eventually(steps) | Prefix::Always(steps)) => steps != Steps::ALL,
        Symbol::Infix(infix) => infix.steps().is_some_and(|steps| steps != Steps::ALL),
        _ => false,
    }
}
