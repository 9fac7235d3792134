// Takes the place of app.ts in the `zone` configuration.
import {
  ApplicationRef,
  ChangeDetectionStrategy,
  Component,
  inject,
  NgZone,
  provideZoneChangeDetection,
  type ApplicationConfig,
  type DoCheck,
} from '@angular/core';
import { provideClientHydration } from '@angular/platform-browser';
import { map, toArray } from 'rxjs';
import { Lookup } from './lookup';
import { Search } from './search';
import { SearchService } from './search.service';

export const appConfig: ApplicationConfig = {
  providers: [provideZoneChangeDetection(), provideClientHydration()],
};

@Component({
  selector: 'app-root',
  imports: [Search, Lookup],
  changeDetection: ChangeDetectionStrategy.Eager,
  template: `
    <app-search />
    <app-lookup />
    <button (click)="inside()">Subscribe inside the zone</button>
    <button (click)="outside()">Subscribe outside the zone</button>
    <button (click)="configure()">Configure the pool</button>
    <p>{{ field }}</p>
  `,
})
export class App implements DoCheck {
  private readonly service = inject(SearchService);
  private readonly zone = inject(NgZone);
  private readonly application = inject(ApplicationRef);
  private checks = 0;
  protected field: number | string = '';

  ngDoCheck() {
    this.checks++;
  }

  protected inside() {
    this.service.search('777').subscribe(value => (this.field = value));
  }

  protected outside() {
    const checksAtEachValue$ = this.service.search('777').pipe(
      map(() => this.checks),
      toArray(),
    );
    this.zone.runOutsideAngular(() =>
      checksAtEachValue$.subscribe(seen => {
        const report = `${seen.length} values, ${this.checks - seen[0]} change detections`;
        this.zone.run(() => (this.field = report));
      }),
    );
  }

  protected configure() {
    this.service.pool.configure({ idleTimeout: 3_600_000 });
    void this.application.whenStable().then(() => this.zone.run(() => (this.field = 'Stable')));
  }
}
