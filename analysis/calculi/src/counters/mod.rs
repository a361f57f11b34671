//! A thread that keeps counters in its parameters.
//!
//! Interning a thread and compiling its moves pays when many states share it. One that holds
//! counters is new in nearly every state. So such a thread can be *spread*: its code is one item,
//! the *head*, and each counter is another, with as many copies as its value. The store then packs
//! the counters as fields of bits. The code of each head is compiled once into guards, rates and
//! updates over the counters, so that finding steps needs no table and runs on every core.
//!
//! One thread of a net is spread, since two would each be shared by many states again. The steps of
//! a spread state lead to spread states, and those of a plain state to plain ones.

mod choose;
mod commands;
mod compile;
mod rules;

use smallvec::SmallVec;
use stoklaim_model::{
    Code, Compiled, Frame, Instance, InstanceId, Interner, Number, SiteId, Sort, TermId, Value,
};

pub(crate) use self::choose::is_process;
use self::commands::Command;
pub(crate) use self::rules::spread;
use crate::{Change, Entry, Item, LabelId, Rules};

/// A larger counter, like a negative or a fractional one, is held by its place in a table.
const LARGEST_PLAIN: f64 = 1e9;

/// What a calculus knows about a thread that may be spread.
pub(crate) trait Host: Rules + Clone + 'static {
    /// The item of a thread, whatever its process is.
    fn thread_item(&mut self, site: Option<SiteId>, process: InstanceId) -> Item;

    /// None unless the actions of the prefix have one outcome, and touch only tuples that they
    /// name in full.
    fn effect(
        &mut self,
        site: Option<SiteId>,
        code: Code,
        frame: &mut [Value],
        prefix: TermId,
    ) -> Option<Effect>;

    fn with_world(&self, world: crate::World) -> Option<Self>;
}

/// What the actions of a prefix do, whatever the counters are.
#[derive(Clone)]
pub(crate) struct Effect {
    pub label: LabelId,
    /// The tuples that the state must hold.
    pub needs: Vec<Entry>,
    pub changes: Vec<Change>,
}

/// The values of the counters of one state.
pub type Registers = SmallVec<[f64; 32]>;

/// The thread that is spread, in all the forms that it can take.
#[derive(Clone)]
pub struct Counters {
    site: Option<SiteId>,
    heads: Vec<Head>,
    fields: Vec<Field>,
    /// By item.
    roles: Vec<Role>,
    tabled: Interner<Number>,
}

#[derive(Clone)]
struct Head {
    item: Item,
    instance: Instance,
    /// Each is known or a register.
    arguments: Vec<Compiled>,
    commands: Vec<Command>,
}

/// The two items of a register. One of them has copies, unless the register is 0.
#[derive(Clone, Copy)]
struct Field {
    plain: Item,
    /// Its copies are one more than a place in the table.
    tabled: Item,
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    None,
    Head(u8),
    Plain(u8),
    Tabled(u8),
}

impl Counters {
    #[inline(always)]
    fn role(&self, item: Item) -> Role {
        self.roles.get(item.index()).copied().unwrap_or(Role::None)
    }

    fn head(&self, item: Item) -> Option<&Head> {
        if let Role::Head(head) = self.role(item) { Some(&self.heads[head as usize]) } else { None }
    }

    /// If the item is a head, the arguments of its thread. The head's occupant has none for those
    /// that are registers.
    pub fn arguments(&self, item: Item) -> Option<&[Compiled]> {
        self.head(item).map(|head| &head.arguments[..])
    }

    /// Whether the item is a head or holds a register.
    pub fn is_part(&self, item: Item) -> bool {
        self.role(item) != Role::None
    }

    /// The items whose copies give a register its value.
    pub fn items(&self, register: usize) -> [Item; 2] {
        let Field { plain, tabled } = self.fields[register];
        [plain, tabled]
    }

    /// Replaces `registers` with those of a state.
    #[inline]
    pub fn load(&self, state: &[Entry], registers: &mut Registers) {
        self.read(state, registers, |_| {});
    }

    /// Like `load`. It returns the head, and shows `other` the entries that are not the thread's.
    #[inline(always)]
    fn read(
        &self,
        state: &[Entry],
        registers: &mut Registers,
        mut other: impl FnMut(Entry),
    ) -> Option<&Head> {
        registers.resize(self.fields.len(), 0.0);
        let registers = &mut registers[..];
        registers.fill(0.0);
        let mut found = None;
        for &entry in state {
            match self.role(entry.item) {
                Role::Plain(register) => registers[register as usize] = f64::from(entry.copies),
                Role::Tabled(register) => {
                    registers[register as usize] = self.tabled.head(entry.copies - 1).0;
                }
                Role::Head(head) => found = Some(&self.heads[head as usize]),
                Role::None => other(entry),
            }
        }
        found
    }

    /// If the item is a head, the values of its thread in this state.
    pub fn values(&self, item: Item, state: &[Entry]) -> Option<Frame> {
        let head = self.head(item)?;
        let mut registers = Registers::new();
        self.load(state, &mut registers);
        let value = |argument: &Compiled| {
            let sort = argument.sort().unwrap_or(Sort::Number);
            argument.value().unwrap_or_else(|| Value::from_register(argument.run(&registers), sort))
        };
        Some(head.arguments.iter().map(value).collect())
    }

    /// The copies that make a register hold a value. None if the table has yet to get it.
    #[inline(always)]
    fn encode(&self, register: usize, value: f64) -> Option<Change> {
        let field = self.fields[register];
        if is_plain(value) {
            return Some(Change { item: field.plain, by: value as i32 });
        }
        let place = self.tabled.find(&Number(value), &[])?;
        Some(Change { item: field.tabled, by: place as i32 + 1 })
    }
}

#[inline(always)]
fn is_plain(value: f64) -> bool {
    value <= LARGEST_PLAIN && f64::from(value as u32) == value
}
