//! Sites, environments and processes as values.

use crate::evaluator::variable_value;
use crate::{
    Code, Datum, EnvironmentId, Evaluated, Evaluator, ExprId, Frame, Instance, InstanceId, Link,
    Owner, Part, ProcessId, Program, Shape, SiteId, SiteName, Sort, Term, TermId, Value,
};

impl Evaluator {
    pub fn site(&mut self, name: SiteName, indices: &[Value]) -> SiteId {
        SiteId(self.sites.intern(name, indices))
    }

    pub fn site_name(&self, site: SiteId) -> SiteName {
        *self.sites.head(site.0)
    }

    /// The `i` and `j` of `s[i, j]`.
    pub fn site_indices(&self, site: SiteId) -> &[Value] {
        self.sites.list(site.0)
    }

    /// The environment that maps `self` to `home`; `links` are in the order of their localities.
    pub fn environment(&mut self, home: SiteId, links: &[Link]) -> EnvironmentId {
        EnvironmentId(self.environments.intern(home, links))
    }

    /// The site that `self` denotes.
    #[inline]
    pub fn home(&self, environment: EnvironmentId) -> SiteId {
        *self.environments.head(environment.0)
    }

    #[inline]
    pub fn links(&self, environment: EnvironmentId) -> &[Link] {
        self.environments.list(environment.0)
    }

    /// `inner`, with `outer` for the localities that it does not map.
    #[inline]
    pub fn overlay(&mut self, inner: Option<EnvironmentId>, outer: EnvironmentId) -> EnvironmentId {
        let Some(inner) = inner.filter(|&inner| inner != outer) else { return outer };
        let own = self.links(inner);
        let is_new = |link: &&Link| own.iter().all(|mapped| mapped.locality != link.locality);
        let mut links: Vec<Link> =
            own.iter().chain(self.links(outer).iter().filter(is_new)).copied().collect();
        links.sort_by_key(|link| link.locality);
        self.environment(self.home(inner), &links)
    }

    #[inline]
    pub fn process(&mut self, instance: Instance, values: &[Value]) -> InstanceId {
        InstanceId(self.instances.intern(instance, values))
    }

    #[inline]
    pub fn instance(&self, process: InstanceId) -> (Instance, &[Value]) {
        (*self.instances.head(process.0), self.instances.list(process.0))
    }

    /// Closes a process over an environment, if there is one. An earlier closure comes first.
    pub fn close(&mut self, process: InstanceId, over: Option<EnvironmentId>) -> InstanceId {
        let Some(over) = over else { return process };
        let (Instance { shape, closure }, values) = self.instance(process);
        if shape == Shape::Nil {
            return process;
        }
        let values = Frame::from_slice(values);
        let closure = Some(self.overlay(closure, over));
        self.process(Instance { shape, closure }, &values)
    }

    /// A term as a value, with its leading `if`s decided.
    pub fn instantiate(
        &mut self,
        code: Code,
        frame: &mut [Value],
        term: TermId,
        closure: Option<EnvironmentId>,
    ) -> Evaluated<InstanceId> {
        let term = self.decide(code, frame, term)?;
        match &code.body[term] {
            Term::Nil => Ok(self.process(Instance { shape: Shape::Nil, closure: None }, &[])),
            Term::Call(process, arguments) => {
                self.call(code, frame, (*process, arguments), closure)
            }
            Term::Variable(variable) => {
                let value = variable_value(code, frame, *variable, code.at_term(term))?;
                match value.datum() {
                    Datum::Process(process) => Ok(self.close(process, closure)),
                    _ => {
                        Err(self.wrong_sort(code.program, code.at_term(term), value, Sort::Process))
                    }
                }
            }
            _ => {
                let free = self.free_variables(code, Part::Term(term));
                let values: Frame = free.iter().map(|variable| frame[variable.index()]).collect();
                Ok(self
                    .process(Instance { shape: Shape::Place(code.owner, term), closure }, &values))
            }
        }
    }

    #[inline(always)]
    fn call(
        &mut self,
        code: Code,
        frame: &mut [Value],
        (process, arguments): (ProcessId, &[ExprId]),
        closure: Option<EnvironmentId>,
    ) -> Evaluated<InstanceId> {
        let (instance, mut few) =
            (Instance { shape: Shape::Call(process), closure }, [Value::UNBOUND; 8]);
        let Some(values) = few.get_mut(..arguments.len()) else {
            let values = self.evaluate_all(code, frame, arguments)?;
            return Ok(self.process(instance, &values));
        };
        for (value, &argument) in values.iter_mut().zip(arguments) {
            *value = self.evaluate(code, frame, argument)?;
        }
        Ok(self.process(instance, values))
    }

    /// The term that is left when the leading `if`s are decided.
    #[inline(always)]
    pub fn decide(
        &mut self,
        code: Code,
        frame: &mut [Value],
        mut term: TermId,
    ) -> Evaluated<TermId> {
        while let Term::If(condition, then, otherwise) = code.body[term] {
            term = if self.condition(code, frame, condition)? { then } else { otherwise };
        }
        Ok(term)
    }

    /// The term that a process behaves as, and its frame. `nil` has none.
    #[inline]
    pub fn open<'a>(
        &mut self,
        program: &'a Program,
        process: InstanceId,
    ) -> Option<(Code<'a>, TermId, Frame)> {
        match self.instance(process).0.shape {
            Shape::Nil => None,
            Shape::Call(id) => {
                let (definition, code) =
                    (&program.system.processes[id.index()], Code::new(program, Owner::Process(id)));
                Some((
                    code,
                    definition.term,
                    code.frame(&definition.params, self.instance(process).1),
                ))
            }
            Shape::Place(owner, term) => {
                let code = Code::new(program, owner);
                let free = self.free_variables(code, Part::Term(term));
                Some((code, term, code.frame(&free, self.instance(process).1)))
            }
        }
    }

    /// Equality as matching sees it, which looks through closures.
    #[inline]
    pub fn same(&self, left: Value, right: Value) -> bool {
        left == right
            || matches!((left.datum(), right.datum()), (Datum::Process(a), Datum::Process(b)) if self.same_process(a, b))
    }

    /// A loop, since a model can nest processes deeper than any stack.
    fn same_process(&self, left: InstanceId, right: InstanceId) -> bool {
        let mut pending: smallvec::SmallVec<[_; 4]> = smallvec::smallvec![(left, right)];
        while let Some((left, right)) = pending.pop() {
            let ((left, left_values), (right, right_values)) =
                (self.instance(left), self.instance(right));
            if left.shape != right.shape {
                return false;
            }
            for (a, b) in left_values.iter().zip(right_values).filter(|(a, b)| a != b) {
                match (a.datum(), b.datum()) {
                    (Datum::Process(a), Datum::Process(b)) if pending.last() == Some(&(a, b)) => {}
                    (Datum::Process(a), Datum::Process(b)) => pending.push((a, b)),
                    _ => return false,
                }
            }
        }
        true
    }
}
