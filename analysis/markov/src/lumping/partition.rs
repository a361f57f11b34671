//! A partition of the states whose blocks can be split in time proportional to the states that
//! move.

pub(super) struct Partition {
    /// The states, block by block.
    order: Vec<u32>,
    place: Vec<u32>,
    block_of: Vec<u32>,
    blocks: Vec<Block>,
}

#[derive(Clone, Copy)]
struct Block {
    start: u32,
    end: u32,
    /// How many states at its start are marked.
    marked: u32,
}

impl Partition {
    /// States are together if their labels are equal.
    pub fn new(labels: &[u32]) -> Self {
        let mut order: Vec<u32> = (0..labels.len() as u32).collect();
        order.sort_by_key(|&state| labels[state as usize]);
        let (mut place, mut block_of, mut blocks) =
            (vec![0; order.len()], vec![0; order.len()], Vec::new());
        let mut end = 0;
        for members in order.chunk_by(|&a, &b| labels[a as usize] == labels[b as usize]) {
            let start = end;
            for &state in members {
                (place[state as usize], block_of[state as usize]) = (end, blocks.len() as u32);
                end += 1;
            }
            blocks.push(Block { start, end, marked: 0 });
        }
        Partition { order, place, block_of, blocks }
    }

    pub fn blocks(&self) -> u32 {
        self.blocks.len() as u32
    }

    pub fn block_of(&self, state: u32) -> u32 {
        self.block_of[state as usize]
    }

    pub fn members(&self, block: u32) -> &[u32] {
        let Block { start, end, .. } = self.blocks[block as usize];
        &self.order[start as usize..end as usize]
    }

    /// Marks an unmarked state, and says whether it is the first in its block.
    pub fn mark(&mut self, state: u32) -> bool {
        let block = &mut self.blocks[self.block_of[state as usize] as usize];
        let (from, to) = (self.place[state as usize], block.start + block.marked);
        self.order.swap(from as usize, to as usize);
        self.place[self.order[from as usize] as usize] = from;
        self.place[state as usize] = to;
        block.marked += 1;
        block.marked == 1
    }

    /// Lets `arrange` reorder the marked states of a block, clears the marks, and says how many
    /// there were.
    pub fn arrange_marked(&mut self, block: u32, arrange: impl FnOnce(&mut [u32])) -> usize {
        let Block { start, marked, .. } = self.blocks[block as usize];
        self.blocks[block as usize].marked = 0;
        arrange(&mut self.order[start as usize..(start + marked) as usize]);
        (start..start + marked)
            .for_each(|place| self.place[self.order[place as usize] as usize] = place);
        marked as usize
    }

    /// Moves the first `count` members of a block to a new one.
    pub fn split_off(&mut self, block: u32, count: usize) {
        let (start, new) = (self.blocks[block as usize].start, self.blocks());
        let end = start + count as u32;
        self.blocks[block as usize].start = end;
        self.blocks.push(Block { start, end, marked: 0 });
        self.order[start as usize..end as usize]
            .iter()
            .for_each(|&state| self.block_of[state as usize] = new);
    }

    /// Each state's block, with blocks numbered by their first members.
    pub fn into_numbers(mut self) -> Vec<u32> {
        let (mut numbers, mut count) = (vec![None; self.blocks.len()], 0);
        for block in &mut self.block_of {
            *block = *numbers[*block as usize].get_or_insert_with(|| {
                count += 1;
                count - 1
            });
        }
        self.block_of
    }
}
