import { writeFileAtomically } from '../harness/formats/files.js';
import { generatedDocs } from './generated-docs.js';

for (const [path, text] of Object.entries(generatedDocs())) writeFileAtomically(path, text);
