//! Small networks that use every operator and every way to synchronise.

use num_rational::BigRational;

use crate::Location;
use crate::expression::{Expr, Operator, Scalar, Type, Variable, VariableId};
use crate::model::*;

/// Draws from bytes, and gives zeros when they run out.
struct Maker<'a> {
    bytes: std::slice::Iter<'a, u8>,
    variables: Vec<Variable>,
    /// Whether expressions may have faults and updates may leave their ranges.
    reckless: bool,
}

pub(super) fn problem(bytes: &[u8]) -> (Network, Demand) {
    let mut maker = Maker {
        bytes: bytes.iter(),
        variables: Vec::new(),
        reckless: false,
    };
    maker.reckless = maker.below(4) == 3;
    let network = maker.network();
    let demand = Demand {
        stop: (maker.below(4) == 3).then(|| maker.boolean(1)),
        depth: Some(2 + maker.below(6) as u64),
        ..Demand::everything(&network)
    };
    (network, demand)
}

fn apply(operator: Operator, operands: impl Into<Vec<Expr>>) -> Expr {
    Expr::apply(operator, operands.into()).expect("the operands are small and well typed")
}

fn fraction(numerator: i64, denominator: i64) -> Expr {
    Expr::constant(Scalar::Real(BigRational::new(
        numerator.into(),
        denominator.into(),
    )))
}

fn place() -> Location {
    Location {
        file: "trial".into(),
        line: None,
        column: None,
    }
}

impl Maker<'_> {
    fn below(&mut self, bound: usize) -> usize {
        usize::from(self.bytes.next().copied().unwrap_or(0)) % bound
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    fn list<T>(&mut self, least: usize, most: usize, item: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..least + self.below(most - least + 1))
            .map(|_| item(self))
            .collect()
    }

    fn variable(&mut self, ty: Type) -> Option<Expr> {
        let index = self.below(self.variables.len());
        (self.variables[index].ty == ty).then(|| Expr::variable(VariableId(index as u32), ty))
    }

    fn boolean(&mut self, depth: u32) -> Expr {
        use Operator::*;
        let relation = self.pick(&[Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual]);
        let inner = depth.saturating_sub(1);
        match self.below(if depth == 0 { 3 } else { 9 }) {
            0 => self.variable(Type::Bool).unwrap_or(Expr::boolean(true)),
            1..=3 => apply(relation, [self.integer(inner), self.integer(inner)]),
            4 => apply(relation, [self.real(inner), self.real(inner)]),
            5 => apply(Not, [self.boolean(inner)]),
            6 => apply(
                self.pick(&[Implies, Equal, NotEqual]),
                self.list(2, 2, |m| m.boolean(inner)),
            ),
            _ => apply(self.pick(&[And, Or]), self.list(2, 3, |m| m.boolean(inner))),
        }
    }

    fn integer(&mut self, depth: u32) -> Expr {
        use Operator::*;
        let inner = depth.saturating_sub(1);
        let small = Expr::integer(self.pick(&[0, 1, 1, 2, 3, -1, -2, 40]));
        match self.below(if depth == 0 { 3 } else { 11 }) {
            0 | 1 | 3 => self.variable(Type::Int).unwrap_or(small),
            4 => apply(self.pick(&[Add, Subtract]), [self.integer(inner), small]),
            5 => apply(
                self.pick(&[Add, Multiply, Min, Max]),
                self.list(2, 3, |m| m.integer(inner)),
            ),
            6 => apply(self.pick(&[Floor, Ceil, Round]), [self.real(inner)]),
            7 => apply(
                IfThenElse,
                [self.boolean(inner), self.integer(inner), small],
            ),
            8 => apply(
                Modulo,
                [apply(Negate, [self.integer(inner)]), Expr::integer(3)],
            ),
            9 if self.reckless => {
                let operator = self.pick(&[Modulo, Power, Select, Subtract]);
                apply(operator, self.list(2, 2, |m| m.integer(inner)))
            }
            10 if self.reckless => Expr::integer(self.pick(&[i64::MAX, i64::MIN, 1 << 40])),
            _ => small,
        }
    }

    fn real(&mut self, depth: u32) -> Expr {
        use Operator::*;
        let inner = depth.saturating_sub(1);
        let constant = fraction(self.pick(&[1, 3, -5]), self.pick(&[2, 10, -7, i64::MAX]));
        match self.below(if depth == 0 { 3 } else { 8 }) {
            0 => constant,
            1 | 2 => apply(
                self.pick(&[Multiply, Divide]),
                [self.integer(inner), constant],
            ),
            3 => apply(
                self.pick(&[Add, Multiply, Min, Max]),
                [self.real(inner), self.integer(inner)],
            ),
            4 => apply(
                Subtract,
                [apply(Negate, [self.real(inner)]), self.real(inner)],
            ),
            5 => apply(
                IfThenElse,
                [self.boolean(inner), self.real(inner), self.integer(0)],
            ),
            6 if self.reckless => apply(Divide, [self.real(inner), self.integer(inner)]),
            _ => {
                let exponent = self.integer(inner);
                apply(Power, [constant, clamp(exponent, -2, 3)])
            }
        }
    }

    /// A number from 0 to 1, unless the maker is reckless.
    fn weight(&mut self) -> Expr {
        match self.below(8) {
            0..=3 => fraction(self.pick(&[1, 2, 3]), 4),
            7 if self.reckless => self.real(1),
            _ => clamp(self.real(1), 0, 1),
        }
    }

    fn command(&mut self, kind: ModelKind, module: u32, modules: usize) -> Command {
        let mut weights = self.list(0, 2, Self::weight);
        if kind == ModelKind::Ctmc {
            weights.push(self.weight());
        } else {
            let halve = |weight: &Expr| apply(Operator::Divide, [weight.clone(), Expr::integer(2)]);
            weights = weights.iter().map(halve).collect();
            let whole = fraction(
                self.pick(&[1_000_000, 1_000_000, 1_000_000, 1_000_003]),
                1_000_000,
            );
            let less = |rest, weight: &Expr| apply(Operator::Subtract, [rest, weight.clone()]);
            weights.push(weights.iter().fold(whole, less));
        }
        let guard = self.boolean(2);
        let update = |weight| {
            let mut assignments = Vec::new();
            for (id, variable) in (0..).zip(self.variables.clone()) {
                let is_own = id % modules as u32 == module || (self.reckless && self.below(8) == 0);
                if is_own && self.below(4) > 0 {
                    let value = match variable.ty {
                        Type::Bool => self.boolean(1),
                        _ if self.reckless && self.below(4) == 0 => self.integer(1),
                        _ => clamp(self.integer(2), variable.low, variable.high),
                    };
                    assignments.push((VariableId(id), value));
                }
            }
            Update {
                weight,
                assignments,
                rewards: self.list(0, 1, |maker| (RewardId(0), maker.weight())),
            }
        };
        Command {
            place: place(),
            guard,
            updates: weights.into_iter().map(update).collect(),
        }
    }

    fn network(&mut self) -> Network {
        let kind = self.pick(&[ModelKind::Dtmc, ModelKind::Ctmc]);
        let listed = self.below(3) > 0;
        let ranges = [
            (0, 1),
            (-2, 3),
            (0, 2),
            (1, 1),
            (-9, 3000),
            (0, 1 << 39),
            (i64::MIN, i64::MAX),
        ];
        self.variables = self.list(1, if listed { 7 } else { 3 }, |maker| {
            let (low, high) = maker.pick(&ranges[..if listed { 7 } else { 4 }]);
            let ty = if (low, high) == (0, 1) {
                Type::Bool
            } else {
                Type::Int
            };
            Variable {
                name: "v".into(),
                ty,
                low,
                high,
            }
        });
        let initial = match listed {
            true => Initial::Values(self.variables.iter().map(|v| v.low.max(0)).collect()),
            false => Initial::Condition(self.boolean(3), place()),
        };
        let (modules, mut commands, mut members) = (1 + self.below(3), Vec::new(), Vec::new());
        for module in 0..modules as u32 {
            let own = self.list(1, 4, |maker| maker.command(kind, module, modules));
            members.push(
                (commands.len() as u32..)
                    .take(own.len())
                    .map(CommandId)
                    .collect::<Vec<_>>(),
            );
            commands.extend(own);
        }
        let action = |maker: &mut Self| maker.pick(&[None, Some(ActionId(0)), Some(ActionId(1))]);
        let mut synchronisations = self.list(1, 4, |maker| {
            let mut parts = members.clone();
            parts.rotate_left(maker.below(modules));
            parts.truncate(1 + maker.below(modules));
            parts
                .iter_mut()
                .for_each(|part| part.retain(|_| maker.below(4) > 0));
            Synchronisation {
                action: action(maker),
                parts,
            }
        });
        if self.below(16) == 15 {
            // Enough equations on one variable for the guards' hash table.
            let (model, variable) = (commands[0].clone(), self.integer(0));
            let first = commands.len() as u32;
            commands.extend((-70..70).map(|value| {
                let equation = apply(
                    Operator::Equal,
                    [variable.clone(), Expr::integer(value + 70)],
                );
                Command {
                    guard: equation,
                    ..model.clone()
                }
            }));
            let parts = vec![(first..commands.len() as u32).map(CommandId).collect()];
            synchronisations.push(Synchronisation {
                action: None,
                parts,
            });
        }
        let items = self.list(0, 4, |maker| RewardItem {
            place: place(),
            earned: [
                Earned::InState,
                Earned::OnExit,
                Earned::OnAction(action(maker)),
            ][maker.below(3)],
            guard: maker.boolean(1),
            value: maker.weight(),
        });
        Network {
            file: "trial".into(),
            kind,
            variables: self.variables.clone(),
            initial,
            commands,
            synchronisations,
            labels: vec![Label {
                place: place(),
                name: "a".into(),
                condition: self.boolean(3),
            }],
            rewards: vec![RewardStructure { name: None, items }],
            inexact: false,
        }
    }
}

fn clamp(value: Expr, low: i64, high: i64) -> Expr {
    let floor = apply(Operator::Max, [value, Expr::integer(low)]);
    apply(Operator::Min, [floor, Expr::integer(high)])
}
