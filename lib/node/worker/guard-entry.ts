// What a script that has no file loads ahead of its own code.
import { guardThisThread } from '../stop/this-thread.js';

guardThisThread(true);
