//! The declarations of a model.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::expression::Permitted;
use super::lexer::{LexemeClass, Lexemes};
use super::system::Composition;
use crate::expression::Type;
use crate::language::Subject;
use crate::language::code::{Name, Postfix};
use crate::language::definitions::{Definition, DefinitionKind, Definitions, Mention};
use crate::language::source::{Offset, SourceText, quoted};
use crate::model::ModelKind;
use crate::{Error, Result};

/// The words that a declaration starts with, but for the model's type.
pub(super) const DECLARATIONS: [&str; 10] = [
    "const", "formula", "label", "module", "global", "rewards", "init", "system", "rate", "prob",
];

/// The kind that a keyword declares. For one that is not supported, what it is called.
pub(super) fn model_type(word: &str) -> Option<Result<ModelKind, &'static str>> {
    Some(match word {
        "dtmc" | "probabilistic" => Ok(ModelKind::Dtmc),
        "ctmc" | "stochastic" => Ok(ModelKind::Ctmc),
        "mdp" | "nondeterministic" => Ok(ModelKind::Mdp),
        "pta" | "popta" => Err("a probabilistic timed automaton"),
        "pomdp" | "observables" | "observable" => Err("a partially observable model"),
        "smg" | "csg" | "tptg" | "player" => Err("a stochastic game"),
        "ma" => Err("a Markov automaton"),
        "ctmdp" => Err("a continuous-time MDP"),
        "lts" => Err("a labelled transition system"),
        _ => return None,
    })
}

/// A model in the PRISM language, as it was written.
pub(in crate::language) struct PrismModel {
    pub(in crate::language) source: Arc<SourceText>,
    pub(in crate::language) kind: ModelKind,
    pub(in crate::language) definitions: Arc<Definitions>,
    pub(super) globals: Vec<Declaration>,
    pub(super) modules: Vec<(Mention, ModuleText)>,
    pub(super) initial: Option<Postfix>,
    pub(super) systems: Vec<(Option<Mention>, Composition)>,
    pub(super) rewards: Vec<(Option<Mention>, Vec<RewardText>)>,
}

/// Of a variable.
pub(super) struct Declaration {
    pub(super) mention: Mention,
    pub(super) ty: Type,
    pub(super) range: Option<[Postfix; 2]>,
    pub(super) initial: Option<Postfix>,
}

pub(super) enum ModuleText {
    Written(Vec<Declaration>, Vec<CommandText>),
    /// A copy of the module mentioned, with new names for the old.
    Renamed(Mention, Arc<FxHashMap<Name, Name>>),
}

pub(super) struct CommandText {
    pub(super) at: Offset,
    pub(super) action: Option<Name>,
    pub(super) guard: Postfix,
    pub(super) updates: Vec<UpdateText>,
}

pub(super) struct UpdateText {
    pub(super) weight: Option<Postfix>,
    pub(super) assignments: Vec<(Mention, Postfix)>,
}

pub(super) struct RewardText {
    pub(super) at: Offset,
    /// For a transition's reward: its action, unless that is the silent one.
    pub(super) action: Option<Option<Mention>>,
    pub(super) guard: Postfix,
    pub(super) value: Postfix,
}

impl PrismModel {
    pub(in crate::language) fn parse(source: &Arc<SourceText>) -> Result<Self> {
        let reader = &mut Lexemes::new(source, 0);
        let (mut kind, mut definitions) = (None, Definitions::default());
        let (mut globals, mut modules, mut initial) = (Vec::new(), Vec::new(), None);
        let (mut systems, mut rewards) = (Vec::new(), Vec::new());
        while reader.next.class != LexemeClass::End {
            let word = reader.next.text;
            if let Some(definition) = reader.definition(Permitted::Model, Subject::Model)? {
                definitions.add(definition)?;
            } else if let Some(declared) = model_type(word) {
                let declared =
                    declared.map_err(|name| reader.unsupported(format!("{name} (`{word}`)")));
                if kind.replace(declared?).is_some() {
                    return Err(reader.error("the model's type is already declared"));
                }
                reader.take();
            } else if reader.eat("global") {
                globals.push(reader.declaration()?);
            } else if reader.eat("module") {
                modules.push((reader.name("a module")?, reader.module()?));
            } else if reader.eat("rewards") {
                rewards.push((reader.quoted(), reader.rewards()?));
            } else if reader.eat("system") {
                systems.push(reader.system()?);
            } else if word == "init" && initial.is_some() {
                return Err(reader.error("the initial states are already declared"));
            } else if reader.eat("init") {
                initial = Some(reader.expression()?);
                reader.expect("endinit")?;
            } else if reader.next.is_name() && reader.ahead(1).class == LexemeClass::Word {
                let known = DECLARATIONS.into_iter().chain(["dtmc", "ctmc", "mdp"]);
                return Err(source.unknown(reader.next.at, "keyword", word, known));
            } else {
                return Err(reader.expected("a model's declaration, such as `const` or `module`"));
            }
        }
        if modules.is_empty() {
            return Err(Error::in_file(source.name(), "the model has no module"));
        }
        Ok(Self {
            source: source.clone(),
            kind: kind.unwrap_or(ModelKind::Mdp),
            definitions: Arc::new(definitions),
            globals,
            modules,
            initial,
            systems,
            rewards,
        })
    }
}

impl Lexemes<'_> {
    /// Reads a constant, a formula or a label, if one comes next.
    pub(super) fn definition(&mut self, of: Permitted, on: Subject) -> Result<Option<Definition>> {
        let real = |reader: &mut Self| {
            let typed = matches!(reader.next.text, "rate" | "prob");
            let typed = typed && reader.ahead(1).is_name();
            let typed = typed && matches!(reader.ahead(2).text, "=" | ";");
            typed.then(|| reader.take()).is_some()
        };
        let role = if self.eat("const") {
            DefinitionKind::Constant(if self.eat("double") || real(self) {
                Type::Real.into()
            } else if self.eat("bool") {
                Type::Bool.into()
            } else {
                self.eat("int");
                Type::Int.into()
            })
        } else if real(self) {
            DefinitionKind::Constant(Type::Real.into())
        } else if self.eat("formula") {
            DefinitionKind::Formula
        } else if self.eat("label") {
            DefinitionKind::Label
        } else {
            return Ok(None);
        };
        let mention = match role {
            DefinitionKind::Label => self
                .quoted()
                .ok_or_else(|| self.expected("a name in double quotes"))?,
            DefinitionKind::Formula => self.name("a formula")?,
            _ => self.name("a constant")?,
        };
        if matches!(
            (&role, &*mention.name),
            (DefinitionKind::Label, "init" | "deadlock")
        ) {
            return Err(self.source.error(mention.at, "this label is built in"));
        }
        let body = match role {
            DefinitionKind::Constant(_) if !self.is("=") => None,
            _ => Some(self.expect("=").and_then(|()| self.parse(of, on))?.0),
        };
        self.expect(";")?;
        Ok(Some(Definition {
            source: self.source.clone(),
            mention,
            role,
            body,
        }))
    }

    fn declaration(&mut self) -> Result<Declaration> {
        let mention = self.name("a variable")?;
        self.expect(":")?;
        let (ty, range) = if self.eat("[") {
            let low = self.expression()?;
            self.expect("..")?;
            let high = self.expression()?;
            self.expect("]")?;
            (Type::Int, Some([low, high]))
        } else if self.eat("int") {
            (Type::Int, None)
        } else if self.eat("bool") {
            (Type::Bool, None)
        } else if self.is("clock") {
            return Err(self.unsupported("a clock"));
        } else {
            return Err(self.expected("a range such as `[0..9]`, `int` or `bool`"));
        };
        let initial = self.eat("init").then(|| self.expression()).transpose()?;
        self.expect(";")?;
        Ok(Declaration {
            mention,
            ty,
            range,
            initial,
        })
    }

    /// What follows a module's name.
    fn module(&mut self) -> Result<ModuleText> {
        if self.eat("=") {
            return self.renamed_module();
        }
        let (mut variables, mut commands) = (Vec::new(), Vec::new());
        while !self.eat("endmodule") {
            if self.is("[") {
                commands.push(self.command()?);
            } else if self.is("invariant") {
                return Err(self.unsupported("an invariant"));
            } else if self.next.is_name() && (commands.is_empty() || self.ahead(1).text == ":") {
                variables.push(self.declaration()?);
            } else {
                return Err(self.expected("a variable, a command or `endmodule`"));
            }
        }
        Ok(ModuleText::Written(variables, commands))
    }

    fn renamed_module(&mut self) -> Result<ModuleText> {
        let base = self.name("a module")?;
        let mut names = FxHashMap::default();
        self.expect("[")?;
        self.list(",", |reader| {
            let old = reader.name("what to rename")?;
            reader.expect("=")?;
            match names.insert(old.name.clone(), reader.name("its replacement")?.name) {
                None => Ok(()),
                Some(_) => {
                    let cause = format!("{} is renamed twice", quoted(&old.name));
                    Err(reader.source.error(old.at, cause))
                }
            }
        })?;
        self.expect("]")?;
        self.expect("endmodule")?;
        Ok(ModuleText::Renamed(base, Arc::new(names)))
    }

    /// `[]` or `[name]`.
    fn action(&mut self) -> Result<Option<Mention>> {
        self.expect("[")?;
        let action = (!self.is("]"))
            .then(|| self.name("an action"))
            .transpose()?;
        self.expect("]")?;
        Ok(action)
    }

    fn command(&mut self) -> Result<CommandText> {
        let at = self.next.at;
        let action = self.action()?.map(|action| action.name);
        let guard = self.expression()?;
        self.expect("->")?;
        let certain = match self.next.text {
            "true" => self.ahead(1).text != "?",
            next => next == "(" && self.ahead(2).text == "'",
        };
        let updates = match certain {
            true => vec![self.update(None)?],
            false => self.list("+", |reader| {
                if reader.is("[") {
                    return Err(reader.unsupported("an interval of probabilities"));
                }
                let weight = reader.expression()?;
                reader.expect(":")?;
                reader.update(Some(weight))
            })?,
        };
        self.expect(";")?;
        Ok(CommandText {
            at,
            action,
            guard,
            updates,
        })
    }

    fn update(&mut self, weight: Option<Postfix>) -> Result<UpdateText> {
        let assignment = |reader: &mut Self| {
            if !reader.eat("(") {
                return Err(reader.expected("an update such as `(x'=1)`, or `true`"));
            }
            let variable = reader.name("a variable")?;
            reader.expect("'")?;
            reader.expect("=")?;
            let value = reader.expression()?;
            reader.expect(")")?;
            Ok((variable, value))
        };
        let assignments = match self.eat("true") {
            true => Vec::new(),
            false => self.list("&", assignment)?,
        };
        Ok(UpdateText {
            weight,
            assignments,
        })
    }

    fn rewards(&mut self) -> Result<Vec<RewardText>> {
        let mut items = Vec::new();
        while !self.eat("endrewards") {
            let at = self.next.at;
            let action = self.is("[").then(|| self.action()).transpose()?;
            let guard = self.expression()?;
            self.expect(":")?;
            let value = self.expression()?;
            self.expect(";")?;
            items.push(RewardText {
                at,
                action,
                guard,
                value,
            });
        }
        Ok(items)
    }
}
