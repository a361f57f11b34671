--- The stepper: a buffer beside the model, in which keys take actions and undo them.
local Pane = require("stoklaim.pane")
local run_text = require("stoklaim.run_text")
local server = require("stoklaim.server")

---@class stoklaim.Stepper
---@field pane stoklaim.Pane
---@field choices integer[] the way to the current state
---@field trail? stoklaim.Step[] that way, and the steps that going back has undone
---@field note? string what the trail shows, if it is a witness
---@field lines stoklaim.RunLine[]
local Stepper = {}
Stepper.__index = Stepper

---@param steps stoklaim.Step[]
---@param length integer
---@return integer[]
local function first_choices(steps, length)
  return vim.tbl_map(function(step)
    return step.choice
  end, vim.list_slice(steps, 1, length))
end

---@param choices integer[]
---@param random? integer
function Stepper:go(choices, random)
  ---@param run stoklaim.Run
  self.pane:request("stoklaim/step", { choices = choices, random = random }, function(run)
    self.choices = first_choices(run.steps, #run.steps)
    local trail = self.trail or run.steps
    if not vim.deep_equal(first_choices(trail, #run.steps), self.choices) then
      trail, self.note = run.steps, nil
    end
    self.trail = trail
    self.lines = run_text.lines(run, trail, self.note)
    self.pane:draw(self.lines)
    self:move_cursor_to_actions()
  end)
end

function Stepper:move_cursor_to_actions()
  for number, line in ipairs(self.lines) do
    if line.choice then
      for _, window in ipairs(vim.fn.win_findbuf(self.pane.buffer)) do
        vim.api.nvim_win_set_cursor(window, { number, 0 })
      end
      return
    end
  end
end

--- Goes back or forward along the trail.
---@param distance integer
function Stepper:move(distance)
  self:go(first_choices(self.trail or {}, math.max(#self.choices + distance, 0)))
end

function Stepper:take_line()
  local line = self.lines[vim.fn.line(".")]
  if line and line.keep then
    self:go(vim.list_extend(first_choices(self.trail or {}, line.keep), { line.choice }))
  end
end

function Stepper:show_source()
  local line = self.lines[vim.fn.line(".")]
  local model = vim.uri_to_bufnr(self.pane.uri)
  local client = server.clients(model)[1]
  if not (line and line.location and client) then
    return
  end
  -- The source must not take the stepper's window.
  if vim.fn.win_gotoid(vim.fn.bufwinid(model)) == 0 then
    vim.cmd("leftabove vsplit")
  end
  vim.lsp.util.show_document(line.location, client.offset_encoding, { reuse_win = true })
end

---@param show stoklaim.Show
---@return stoklaim.Pane
function Stepper.open(show)
  local pane = Pane.new(show.uri, "stoklaim-stepper")
  local self =
    setmetatable({ pane = pane, choices = show.choices or {}, note = show.note, lines = {} }, Stepper)
  vim.api.nvim_buf_set_name(
    pane.buffer,
    "stepper://" .. vim.fn.fnamemodify(vim.uri_to_fname(show.uri), ":~:.")
  )
  local window = vim.api.nvim_open_win(pane.buffer, true, { split = "right", win = -1, style = "minimal" })
  local options = vim.wo[window][0]
  options.cursorline, options.wrap, options.linebreak, options.breakindent = true, true, true, true

  pane:map("<CR>", "Take this action, or go to this point of the run", function()
    self:take_line()
  end)
  pane:map("r", "Take [count] random steps", function()
    self:go(self.choices, vim.v.count1)
  end)
  pane:map("u", "Go back [count] steps", function()
    self:move(-vim.v.count1)
  end)
  pane:map("<C-r>", "Go forward [count] steps", function()
    self:move(vim.v.count1)
  end)
  pane:map("gd", "Show this action in the model", function()
    self:show_source()
  end)
  pane.on_change = function()
    self.trail, self.note, self.lines = nil, nil, {}
    self:go(self.choices)
  end
  pane.on_move = function()
    self:go(self.choices)
  end
  self:go(self.choices)
  return pane
end

return { open = Stepper.open }
