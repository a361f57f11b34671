--- A sweep's table, the long-run measures or the ranking of the rates, in a floating window.
local Pane = require("stoklaim.pane")

local M = {}

---@param show stoklaim.Show
---@return stoklaim.Pane
function M.open(show)
  local pane = Pane.new(show.uri, "stoklaim-table")
  local is_sweep = show.view == "sweep"
  local window = vim.api.nvim_open_win(pane.buffer, true, {
    relative = "editor",
    anchor = "NE",
    row = 1,
    col = vim.o.columns - 1,
    width = 30,
    height = 1,
    style = "minimal",
    border = "rounded",
    title = (" %s "):format(is_sweep and show.name or show.view),
    footer = is_sweep and " Y copy as CSV · q close " or " q close ",
  })
  vim.wo[window].wrap = false
  ---@type string?
  local csv
  if is_sweep then
    pane:map("Y", "Copy as CSV", function()
      if not (pane.is_current and csv) then
        vim.notify("There is no current table to copy", vim.log.levels.WARN)
        return
      end
      vim.fn.setreg(vim.v.register, csv)
      vim.notify("Copied the table as CSV")
    end)
  end
  pane.on_change = function()
    ---@param result { text: string, csv?: string }
    pane:request("stoklaim/" .. show.view, { name = show.name }, function(result)
      local lines = {}
      for text in vim.gsplit(result.text, "\n", { trimempty = true }) do
        table.insert(lines, { text = text })
      end
      pane:show(lines)
      csv = result.csv
    end)
  end
  pane.on_change()
  return pane
end

return M
