//! Models in the PRISM language and in JANI, and their properties.
//!
//! A text is parsed once, into code whose names are still open. Binding it to values for its
//! constants gives a typed [`Network`] or [`Term`](crate::property::Term), and is repeated for each
//! point of a sweep.
//!
//! Parsing takes time and memory linear in the text. Binding may exceed that only by a fixed
//! allowance, and no input makes either recurse deeply.

mod bind;
mod code;
mod definitions;
mod implied;
mod jani;
mod prism;
mod properties;
mod scope;
mod source;

use std::collections::BTreeMap;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::expression::{Scalar, Type};
use crate::input::Input;
use crate::model::{ModelKind, Network};
use crate::{Error, Resources, Result};
use bind::{Binder, Denotation, Toll, Unusable};
use code::Name;
use definitions::{Definitions, Namespace, Uses};
pub(crate) use properties::PropertyList;
pub(crate) use scope::{Scope, Typed};
use source::SourceText;

/// Values for open constants.
pub(crate) type Bindings = BTreeMap<String, Scalar>;

/// What properties are about.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Subject {
    #[default]
    Model,
    /// Here a formula of [`ltl`](crate::ltl) is a property too, and `||` is always "or".
    ChainFile,
}

/// Reads the value of a constant: `true`, `3`, `-0.5`, `1e-3` or `1/3`. The error is the cause.
pub(crate) fn parse_value(text: &str) -> Result<Scalar, String> {
    match text.trim() {
        word @ ("true" | "false") => Ok(Scalar::Bool(word == "true")),
        number => code::number(number),
    }
}

/// Whether an input that starts with `head` is a model's source.
pub(crate) fn is_model(head: &[u8]) -> bool {
    let head = String::from_utf8_lossy(head);
    prism::is_json(&head) || prism::is_model(&head)
}

/// Whether `head` has comments and nothing else, so that a model may follow.
pub(crate) fn is_only_comments(head: &[u8]) -> bool {
    prism::is_only_comments(&String::from_utf8_lossy(head))
}

enum ModelText {
    Prism(prism::PrismModel),
    Jani(jani::Document),
}

/// A well-formed model whose constants may still be open.
#[derive(Clone)]
pub(crate) struct ParsedModel(Arc<ModelText>);

/// A model with values for its constants.
#[derive(Clone)]
pub(crate) struct Instance {
    model: ParsedModel,
    bound: Arc<BoundModel>,
}

struct BoundModel {
    network: Network,
    /// What the variables' names stand for in a property.
    variables: FxHashMap<Name, Denotation>,
    unusable: FxHashMap<usize, Unusable>,
    tolls: FxHashMap<usize, Toll>,
    consulted: FxHashSet<String>,
}

impl ParsedModel {
    pub(crate) fn read(input: Input, resources: &Resources) -> Result<Self> {
        let source = SourceText::read(input, resources)?;
        Ok(Self(Arc::new(match prism::is_json(source.text()) {
            true => ModelText::Jani(jani::Document::parse(&source)?),
            false => ModelText::Prism(prism::PrismModel::parse(&source)?),
        })))
    }

    fn common(&self) -> (&SourceText, ModelKind, &Arc<Definitions>) {
        match &*self.0 {
            ModelText::Prism(model) => (&model.source, model.kind, &model.definitions),
            ModelText::Jani(model) => (&model.source, model.kind, &model.definitions),
        }
    }

    pub(crate) fn name(&self) -> &str {
        self.common().0.name()
    }

    /// A hash of the text.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.common().0.fingerprint()
    }

    pub(crate) fn kind(&self) -> ModelKind {
        self.common().1
    }

    fn definitions(&self) -> &Arc<Definitions> {
        self.common().2
    }

    /// The constants that the text gives no value, in its order.
    pub(crate) fn open_constants(&self) -> Vec<(String, Type)> {
        self.definitions().open_constants()
    }

    /// The properties of a JANI file, if it has any.
    pub(crate) fn properties(&self) -> Option<PropertyList> {
        match &*self.0 {
            ModelText::Jani(model) if model.properties.len() > 0 => Some(model.properties.clone()),
            _ => None,
        }
    }

    /// Checks the model's types, and expands it for these `constants`.
    pub(crate) fn bind(&self, constants: &Bindings) -> Result<Instance> {
        let mut binder = Binder::new(vec![self.definitions().clone()], constants);
        binder.allow(self.common().0.text().len());
        let network = match &*self.0 {
            ModelText::Prism(model) => model.network(&mut binder),
            ModelText::Jani(model) => model.network(&mut binder),
        };
        if let Err(Error::MissingConstants { .. }) = network {
            require_constants(Some(self), &PropertyList::default(), 0..0, constants)?;
        }
        let (network, consulted) = (network?, std::mem::take(&mut binder.consulted));
        binder.check_unused(self.definitions())?;
        let bound = Arc::new(BoundModel {
            network,
            variables: binder.variables,
            unusable: binder.surroundings.unusable,
            tolls: binder.surroundings.tolls,
            consulted,
        });
        let model = self.clone();
        Ok(Instance { model, bound })
    }
}

impl Instance {
    pub(crate) fn network(&self) -> &Network {
        &self.bound.network
    }

    /// The names of the reward structures that a property in PRISM's syntax can pick.
    fn reward_names(&self) -> Vec<Option<String>> {
        let all = &self.network().rewards;
        let count = match &*self.model.0 {
            ModelText::Prism(_) => all.len(),
            ModelText::Jani(model) => model.named_rewards(),
        };
        all[..count].iter().map(|of| of.name.clone()).collect()
    }

    /// Whether another value of this open constant might give another network.
    pub(crate) fn depends_on(&self, constant: &str) -> bool {
        self.bound.consulted.contains(constant)
    }
}

/// Names all the constants that `model` and the `chosen` properties need and that are not `given`.
pub(crate) fn require_constants(
    model: Option<&ParsedModel>,
    properties: &PropertyList,
    chosen: impl Iterator<Item = usize>,
    given: &Bindings,
) -> Result<()> {
    let all: Vec<_> = (model.map(ParsedModel::definitions).into_iter())
        .chain([&properties.definitions])
        .collect();
    let open = all
        .iter()
        .flat_map(|definitions| definitions.open_constants());
    let mut names: Vec<_> = open.map(|(name, _)| name).collect();
    names.retain(|name| !given.contains_key(name));
    if names.is_empty() {
        return Ok(());
    }
    let mut uses = Uses::default();
    match model.map(|model| &*model.0) {
        Some(ModelText::Prism(model)) => model.uses(&mut uses),
        Some(ModelText::Jani(model)) => model.uses(&mut uses),
        None => {}
    }
    let continuous_time = model.is_some_and(|model| model.kind() == ModelKind::Ctmc);
    for (code, _) in chosen.filter_map(|index| properties.reading(index).code) {
        if code.check_support(continuous_time).is_ok() {
            uses.code(&code);
        }
    }
    uses.close(|identifier| {
        let defined = all
            .iter()
            .find_map(|definitions| definitions.get(identifier));
        let property = || properties.definition(&identifier.1).ok().flatten();
        (defined.cloned()).or_else(|| (identifier.0 == Namespace::Quoted).then(property).flatten())
    });
    names.retain(|name| {
        uses.found
            .contains(&(Namespace::Plain, name.as_str().into()))
    });
    match names.is_empty() {
        true => Ok(()),
        false => Err(Error::MissingConstants { names }),
    }
}
