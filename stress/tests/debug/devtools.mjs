// This loads a dump of devtools_heap with the parser of Chrome's DevTools, and checks what their
// Memory panel would show. Its arguments are the package's folder, the dump, and the bytes freed.
import assert from 'node:assert/strict';
import { createReadStream } from 'node:fs';
import { pathToFileURL } from 'node:url';

const [packageFolder, dumpPath, freedText] = process.argv.slice(2);
const bundle = pathToFileURL(`${packageFolder}/out/Default/gen/src/third_party/`);
const { DevTools } = await import(new URL('index.js', bundle).href);
const { HeapSnapshotModel: model, HeapSnapshotProxy: proxies } = DevTools.HeapSnapshotModel;

/** @typedef {{name: string, nodeIndex: number, retainedSize: number, distance: number}} Node */
/** @typedef {{name: string, type: string, node: Node}} Edge */

const worker = new proxies.HeapSnapshotWorkerProxy(
    (/** @type {string} */ event, /** @type {string} */ text) => {
        if (event === model.HeapSnapshotProgressEvent.BrokenSnapshot) console.error(text);
    },
    DevTools.Common.Console.Console.instance(),
    new URL('devtools-heap-snapshot-worker.js', bundle).href);
const snapshot = await new Promise(async resolve => {
    const loader = worker.createLoader(1, resolve);
    for await (const chunk of createReadStream(dumpPath, 'utf8')) await loader.write(chunk);
    await loader.close();
});
const everything = new model.NodeFilter();
const classes = Object.entries(await snapshot.aggregatesWithFilter(everything));

/** @type {(name: string) => Promise<Node[]>} */
async function nodesOf(name) {
    const found = classes.find(([, summary]) => summary.name === name);
    return found ? itemsOf(snapshot.createNodesProviderForClass(found[0], everything)) : [];
}

async function itemsOf(provider) {
    return (await provider.serializeItemsRange(0, Infinity)).items;
}

/** @type {(name: string) => Promise<Node>} */
async function only(name) {
    const nodes = await nodesOf(name);
    assert.equal(nodes.length, 1, `the summary has ${nodes.length} objects of the class ${name}`);
    return nodes[0];
}

/** @type {(name: string) => Promise<string[][]>} */
async function edgesOf(name) {
    /** @type {Edge[]} */
    const edges = await itemsOf(snapshot.createEdgesProvider((await only(name)).nodeIndex));
    return edges.map(edge => [edge.type, edge.name, edge.node.name]);
}

/** Follows the nearest retainer back to a root, as the Retainers pane does when it opens.
 * @type {(name: string) => Promise<string>} */
async function pathTo(name) {
    let path = name;
    for (let node = await only(name); node.distance > 1;) {
        /** @type {Edge[]} */
        const edges = await itemsOf(snapshot.createRetainingEdgesProvider(node.nodeIndex));
        const edge = edges.find(each => each.node.distance === node.distance - 1);
        assert.ok(edge, `nothing nearer a root retains ${path}`);
        path = `${edge.node.name} -${edge.name.replace(/^1 \/ part of key .*/, 'entry')}-> ${path}`;
        node = edge.node;
    }
    return path.replace(/^\(Roots\) -\d+->/, '(Roots) ->');
}

assert.equal((await nodesOf('link')).length, 30000);
assert.equal((await nodesOf('entry')).length, 1000);
assert.deepEqual(classes.filter(([, summary]) => summary.name.includes('dead')), []);
for (const name of ['<point>', 'bad \ufffd', '"strings":[', 'stack', '(symbol)']) await only(name);

assert.deepEqual(await edgesOf('odd "\\\t\u03bb'), [
    ['property', 'a "b"\\\n]', '<point>'],
    ['property', '__proto__', 'bad \ufffd'],
    ['property', 'caf\u00e9 \u{1f418}', '"strings":['],
    ['element', '1', 'in tail']]);
assert.deepEqual(await edgesOf('weak field'),
                 [['property', 'next', 'weak reference'], ['weak', 'back', 'key']]);

for (const path of [
    '(Roots) -> list -next-> pair -cdr-> pair -car-> item',
    '(Roots) -> fiber -next-> stack -7-> frame',
    '(Roots) -> key holder -next-> key',
    '(Listpdl) -0-> pushed',
    '(Listpdl) -1-> table -entry-> held',
    '(Listpdl) -1-> table -value-> held by the table alone',
    '(Obarray) -0-> a\0b -value-> bound'])
    assert.equal(await pathTo(path.split('-> ').at(-1)), path);

/** @type {Record<string, number>} */
const freed = JSON.parse(freedText);
freed.fiber += 1000 * 8; // The heap's live bytes do not count a stack's slots.
for (const [name, bytes] of Object.entries(freed)) {
    const { retainedSize } = await only(name);
    assert.equal(retainedSize, bytes, `${name} retains ${retainedSize} bytes, but frees ${bytes}`);
}
worker.dispose();
