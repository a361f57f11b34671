--- The stepper: a buffer beside the model, in which keys take actions and undo them.
local Pane = require("stoklaim.pane")
local run_text = require("stoklaim.run_text")
local server = require("stoklaim.server")

---@class stoklaim.Stepper
---@field pane stoklaim.Pane
---@field route integer[] the user's choices, with those that going back has undone; no edit changes them
---@field position integer how many of them lead to where the user stands
---@field trail stoklaim.Step[] as much of the route as the model allows
---@field note? string what the trail shows, if it is a witness
---@field here integer how much of the trail leads to the state that is shown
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

---@param run stoklaim.Run
function Stepper:show(run)
  self.here = #run.steps
  self.lines = run_text.lines(run, self.trail, self.note)
  self.pane:show(self.lines)
  self:move_cursor_to_actions()
end

--- Moves as the user asks. Leaving the trail starts a new one, which the note does not describe.
---@param choices integer[]
---@param random? integer
function Stepper:go(choices, random)
  ---@param run stoklaim.Run
  self.pane:request("stoklaim/step", { choices = choices, random = random }, function(run)
    local length = #run.steps
    if not vim.deep_equal(first_choices(self.trail, length), first_choices(run.steps, length)) then
      self.trail = run.steps
      self.note = nil
    end
    self.route = first_choices(self.trail, #self.trail)
    self.position = length
    self:show(run)
  end)
end

--- Follows the route in the model as it is now.
function Stepper:replay()
  ---@param whole stoklaim.Run
  self.pane:request("stoklaim/step", { choices = self.route }, function(whole)
    self.trail = whole.steps
    if self.position >= #whole.steps then
      self:show(whole)
      return
    end
    self.pane:request("stoklaim/step", { choices = first_choices(self.trail, self.position) }, function(run)
      self:show(run)
    end)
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
  self:go(first_choices(self.trail, math.max(self.here + distance, 0)))
end

function Stepper:take_line()
  local line = self.lines[vim.fn.line(".")]
  if line and line.keep then
    self:go(vim.list_extend(first_choices(self.trail, line.keep), { line.choice }))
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

--- Maps a key that makes sense only while the lines are current.
---@param key string
---@param description string
---@param action fun()
function Stepper:map(key, description, action)
  self.pane:map(key, description, function()
    if self.pane.is_current then
      action()
    else
      vim.notify("The stepper is out of date", vim.log.levels.WARN)
    end
  end)
end

---@param show stoklaim.Show
---@return stoklaim.Pane
function Stepper.open(show)
  local pane = Pane.new(show.uri, "stoklaim-stepper")
  pane:open_split("stepper")
  local route = show.choices or {}
  local fields =
    { pane = pane, route = route, position = #route, trail = {}, here = 0, note = show.note, lines = {} }
  local self = setmetatable(fields, Stepper)

  self:map("<CR>", "Take this action, or go to this point of the run", function()
    self:take_line()
  end)
  self:map("r", "Take [count] random steps", function()
    self:go(first_choices(self.trail, self.here), vim.v.count1)
  end)
  self:map("u", "Go back [count] steps", function()
    self:move(-vim.v.count1)
  end)
  self:map("<C-r>", "Go forward [count] steps", function()
    self:move(vim.v.count1)
  end)
  self:map("gd", "Show this action in the model", function()
    self:show_source()
  end)
  pane.on_change = function()
    -- The run may no longer be a witness.
    self.note = nil
    self:replay()
  end
  pane.on_move = function()
    self:replay()
  end
  self:replay()
  return pane
end

return { open = Stepper.open }
