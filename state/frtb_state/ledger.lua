#!lua
-- A decision and a change to the limits or the holds, both or neither. It is refused unless the
-- writer has seen the ledger's last entry, which puts the decisions of all servers in one order.
-- It returns nothing if it wrote.
local head, entries, limits, holds, decisions, answered = unpack(KEYS)
local seen, check_id, decision, entry = unpack(ARGV)

if check_id ~= '' then
  local place = redis.call('HGET', answered, check_id)
  if place then return {'answered', redis.call('XRANGE', decisions, place, place)[1][2][2]} end
end
if seen ~= 'any' and seen ~= (redis.call('HGET', head, 'token') or '') then return {'behind', ''} end

if entry ~= '' then
  local change = cjson.decode(entry)
  local number = tonumber(redis.call('HGET', head, 'number') or '0') + 1
  redis.call('XADD', entries, 'MAXLEN', '~', 1000, string.format('%d-0', number), 'entry', entry)
  redis.call('HSET', head, 'token', change.token, 'number', string.format('%d', number))
  for key, rows in pairs({[limits] = change.limits, [holds] = change.holds}) do
    for name, text in pairs(rows) do
      if text == '' then redis.call('HDEL', key, name) else redis.call('HSET', key, name, text) end
    end
  end
end
if decision ~= '' then
  local place = redis.call('XADD', decisions, '*', 'decision', decision)
  if check_id ~= '' and seen ~= 'any' then redis.call('HSET', answered, check_id, place) end
end
