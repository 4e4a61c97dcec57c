//! The constructors of terms. Each does a bounded amount of rewriting.

use super::formula::{Infix, Prefix, Steps};
use super::term::{Shape, Term, Terms};

impl Terms {
    pub(super) fn prefix(&mut self, prefix: Prefix, a: Term) -> Term {
        match prefix {
            Prefix::Not => !a,
            Prefix::Next(count) => self.until(Term::TRUE, a, Steps::new(count, count)),
            Prefix::Eventually(steps) => self.until(Term::TRUE, a, steps),
            Prefix::Always(steps) => !self.until(Term::TRUE, !a, steps),
        }
    }

    pub(super) fn infix(&mut self, infix: Infix, a: Term, b: Term) -> Term {
        match infix {
            Infix::And => self.and(a, b),
            Infix::Or => !self.and(!a, !b),
            Infix::Implies => !self.and(a, !b),
            Infix::Xor => self.xor(a, b),
            Infix::Iff => !self.xor(a, b),
            Infix::Until(steps) => self.until(a, b, steps),
            Infix::Release(steps) => !self.until(!a, !b, steps),
            Infix::WeakUntil(steps) => {
                let neither = self.and(!a, !b);
                !self.until(!b, neither, steps)
            }
            Infix::StrongRelease(steps) => {
                let both = self.and(a, b);
                self.until(b, both, steps)
            }
        }
    }

    /// A conjunction. `FG x & FG y` becomes `FG (x & y)`, which needs one guess instead of two.
    pub(super) fn and(&mut self, a: Term, b: Term) -> Term {
        let (Some(x), Some(y)) = (self.persistent(a), self.persistent(b)) else {
            return self.plain_and(a, b);
        };
        let both = self.plain_and(x, y);
        let always = !self.plain_until(Term::TRUE, !both, Steps::ALL);
        self.plain_until(Term::TRUE, always, Steps::ALL)
    }

    fn plain_and(&mut self, a: Term, b: Term) -> Term {
        match (a.min(b), a.max(b)) {
            (Term::TRUE, other) => other,
            (Term::FALSE, _) => Term::FALSE,
            _ if a == b => a,
            _ if a == !b => Term::FALSE,
            (a, b) => self.intern(Shape::And(a, b)),
        }
    }

    pub(super) fn xor(&mut self, a: Term, b: Term) -> Term {
        let plain = match (a.min(b).plain(), a.max(b).plain()) {
            (Term::TRUE, other) => !other,
            (a, b) if a == b => Term::FALSE,
            (a, b) => self.intern(Shape::Xor(a, b)),
        };
        plain.negated_if(a.is_negated() != b.is_negated())
    }

    pub(super) fn until(&mut self, hold: Term, goal: Term, steps: Steps) -> Term {
        match hold {
            Term::TRUE if steps == Steps::ALL => self.eventually(goal),
            Term::TRUE if steps.first == steps.last => self.next(goal, steps.first),
            _ => self.plain_until(hold, goal, steps),
        }
    }

    /// `F goal`, with temporal disjuncts taken apart: `G (F a & F b)` is `GF a & GF b`.
    fn eventually(&mut self, goal: Term) -> Term {
        let parts = self.conjuncts(!goal, |class| class.universal || class.is_finite());
        let is_temporal = |&part: &Term| self.class(part).universal || self.awaited(part).is_some();
        let (mut apart, rest): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_temporal);
        let rest = if apart.is_empty() {
            !goal
        } else {
            self.all(rest)
        };
        apart.push(rest);
        let always = apart
            .into_iter()
            .map(|x| !self.eventually_all(!x))
            .collect();
        !self.all(always)
    }

    /// `F goal`, with the conjuncts that no prefix affects moved out: `F (a & GF b)` is
    /// `F a & GF b`.
    fn eventually_all(&mut self, goal: Term) -> Term {
        let parts = self.conjuncts(goal, |class| class.eventual || class.is_finite());
        let is_timeless = |&part: &Term| self.class(part).is_timeless();
        let (mut apart, rest): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_timeless);
        let rest = if apart.is_empty() {
            goal
        } else {
            self.all(rest)
        };
        apart.push(self.plain_until(Term::TRUE, rest, Steps::ALL));
        self.all(apart)
    }

    fn all(&mut self, parts: Vec<Term>) -> Term {
        parts
            .into_iter()
            .fold(Term::TRUE, |all, x| self.plain_and(all, x))
    }

    pub(super) fn next(&mut self, term: Term, count: u32) -> Term {
        if count == 0 || self.class(term).is_timeless() {
            return term;
        }
        let (inner, count) = match self.shape(term) {
            Shape::Until(Term::TRUE, inner, Steps { first, last })
                if first == last && first + count <= Steps::LIMIT =>
            {
                (inner, first + count)
            }
            _ => (term.plain(), count),
        };
        let shape = Shape::Until(Term::TRUE, inner, Steps::new(count, count));
        self.intern(shape).negated_if(term.is_negated())
    }

    fn plain_until(&mut self, hold: Term, mut goal: Term, steps: Steps) -> Term {
        let is_now_enough = hold == Term::FALSE || hold == goal || self.class(goal).eventual;
        if goal == Term::FALSE || steps.last == 0 || steps.first == 0 && is_now_enough {
            return goal;
        }
        if let Shape::Until(inner_hold, inner_goal, Steps::ALL) = self.shape(goal)
            && !goal.is_negated()
            && steps == Steps::ALL
        {
            if hold == inner_hold {
                return goal;
            } else if hold == Term::TRUE {
                goal = inner_goal;
            }
        }
        let hold = match hold == !goal && steps.first == 0 {
            true => Term::TRUE,
            false => hold,
        };
        self.intern(Shape::Until(hold, goal, steps))
    }
}
