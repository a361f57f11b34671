--- Lays out the stepper's text: the state, the enabled actions and the run so far.
local M = {}

---@alias stoklaim.Item { text: string, count: integer }
---@alias stoklaim.Site { name: string, tuples: stoklaim.Item[], threads: stoklaim.Item[] }
---@alias stoklaim.Action { text: string, rate: number, probability: number, location?: lsp.Location }
---@alias stoklaim.Step { choice: integer, action: stoklaim.Action }

---@class stoklaim.Run
---@field steps stoklaim.Step[]
---@field state { sites: stoklaim.Site[] }
---@field actions stoklaim.Action[]
---@field error? string

---@class stoklaim.RunLine: stoklaim.Line
---@field keep? integer how many steps of the trail lead to this line
---@field choice? integer the action to take after them
---@field location? lsp.Location

---@param site stoklaim.Site
---@return string
local function site_text(site)
  local parts = {}
  for _, items in ipairs({ site.tuples, site.threads }) do
    for _, item in ipairs(items) do
      table.insert(parts, item.count > 1 and ("%d × %s"):format(item.count, item.text) or item.text)
    end
  end
  local contents = #parts > 0 and table.concat(parts, " | ") or "nil"
  return site.name == "" and contents or ("%s :: %s"):format(site.name, contents)
end

---@param run stoklaim.Run
---@param trail stoklaim.Step[] the run, and the steps that going back has undone
---@param note? string
---@return stoklaim.RunLine[]
function M.lines(run, trail, note)
  ---@type stoklaim.RunLine[]
  local lines =
    { { text = "<CR> take  r random  u back  <C-r> forward  gd source  q close", highlight = "Comment" } }
  ---@param text string
  ---@param highlight? string
  local function section(text, highlight)
    vim.list_extend(lines, { { text = "" }, { text = text, highlight = highlight or "Title" } })
  end
  local here = #run.steps

  if note then
    section(note, "DiagnosticInfo")
  end
  section(here == 0 and "Initial state" or ("State after %d step%s"):format(here, here == 1 and "" or "s"))
  for _, site in ipairs(run.state.sites) do
    table.insert(lines, { text = "  " .. site_text(site) })
  end

  section("Enabled actions")
  if #run.actions == 0 then
    local reason = run.error or "None: the run ends here."
    table.insert(lines, { text = "  " .. reason, highlight = run.error and "ErrorMsg" or "Comment" })
  else
    table.insert(lines, { text = "      rate  probability", highlight = "Comment" })
  end
  for index, action in ipairs(run.actions) do
    local text = ("  %8.6g  %11.4g  %s"):format(action.rate, action.probability, action.text)
    table.insert(lines, { text = text, keep = here, choice = index - 1, location = action.location })
  end

  section("Run")
  table.insert(lines, { text = (here == 0 and ">" or " ") .. "  0  initial state", keep = 0 })
  for index, step in ipairs(trail) do
    table.insert(lines, {
      text = ("%s%3d  %s"):format(index == here and ">" or " ", index, step.action.text),
      highlight = index > here and "Comment" or nil,
      keep = index,
      location = step.action.location,
    })
  end
  return lines
end

return M
