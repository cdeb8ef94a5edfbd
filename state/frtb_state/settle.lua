#!lua
-- Moves dead letters from the open to the settled. It is a commit, so that every server sees the
-- count fall, and it ends the writer's epoch, since the writer holds the old count.
local head, changes, open, settled = unpack(KEYS)
local settle = cjson.decode(ARGV[1])

local moved = 0
for _, id in ipairs(settle.entries) do
  local letter = redis.call('XRANGE', open, id, id)[1]
  if letter then
    local fields = letter[2]
    for _, part in ipairs(settle.note) do table.insert(fields, part) end
    redis.call('XADD', settled, 'MAXLEN', settle.kept, '*', unpack(fields))
    redis.call('XDEL', open, id)
    moved = moved + 1
  end
end
if moved == 0 then return 0 end

redis.call('HINCRBY', head, 'commits', 1)
local follows = redis.call('HGET', head, 'mark') or '0'
redis.call('HSET', head, 'mark', settle.mark, 'follows', follows)
redis.call('HSET', head, 'epoch', settle.epoch, 'dead_letters', redis.call('XLEN', open))
local id = redis.call('HGET', head, 'commits') .. '-0'
redis.call('XADD', changes, id, 'amounts', '', 'quotes', '', 'moved', '', 'trades', '',
  unpack(redis.call('HGETALL', head)))
return moved
